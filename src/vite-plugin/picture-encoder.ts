import type Sharp from 'sharp';
import { possibleCopiesOf } from '../core/html/picture-copies.js';
import { uprightSizeOf } from '../core/html/picture-size.js';

/** The width at which a photo is shown, and the bytes of each copy by its width. */
export interface EncodedPhoto {
  readonly ownWidth: number;
  readonly copies: ReadonlyMap<number, Uint8Array>;
}

const WEBP = { quality: 80 };
/** WebP cannot hold a picture that is wider or higher. */
const LONGEST_SIDE = 16_383;

/** All that decides a photo's copies, beside the photo. Cached copies of another recipe are not used. */
export const RECIPE = JSON.stringify([WEBP, possibleCopiesOf('', Infinity)]);

/** Makes those copies that are smaller than the photo. sharp converts them to sRGB, and writes no metadata. */
export async function encodePhoto(sharp: typeof Sharp, photo: Buffer): Promise<EncodedPhoto> {
  // By default sharp also refuses the small flaws that many cameras write, and that browsers pass over.
  const image = sharp(photo, { failOn: 'error' });
  const { format, width, height, pages = 1, orientation = 1 } = await image.metadata();
  const { width: ownWidth, height: ownHeight } = uprightSizeOf({ width, height, orientation });
  const copies = new Map<number, Uint8Array>();
  const isAnimated = pages > 1 || (format === 'png' && isAnimatedPng(photo));
  // Only a JPEG is turned by every browser, so a turned copy of another format might not match its photo.
  if (isAnimated || (orientation > 1 && format !== 'jpeg')) return { ownWidth, copies };

  const widths = possibleCopiesOf('', ownWidth)
    .map((copy) => copy.width)
    .filter((copyWidth) => Math.max(copyWidth, (copyWidth * ownHeight) / ownWidth) <= LONGEST_SIDE);
  // The photo is decoded once, since sharp loses the cause of an error if several of its tasks fail together.
  const { data, info } = await image.rotate().raw().toBuffer({ resolveWithObject: true });
  const raw = { width: info.width, height: info.height, channels: info.channels };
  await Promise.all(
    widths.map(async (copyWidth) => {
      const bytes = await sharp(data, { raw }).resize(copyWidth).webp(WEBP).toBuffer();
      if (bytes.length < photo.length) copies.set(copyWidth, bytes);
    }),
  );
  return { ownWidth, copies };
}

/** sharp sees only the first frame of a PNG. An animated one has the chunk `acTL`. */
function isAnimatedPng(png: Buffer): boolean {
  // After 8 bytes of signature, each chunk has its data's length, its type, the data and a checksum.
  for (let at = 8; at + 8 <= png.length; at += png.readUInt32BE(at) + 12)
    if (png.toString('latin1', at + 4, at + 8) === 'acTL') return true;
  return false;
}
