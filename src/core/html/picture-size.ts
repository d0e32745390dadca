import { type BuildFile, readServedBytesSync } from '../files/build-file.js';
import { AssetConfigError, messageOf } from '../messages/errors.js';
import { displayPath } from '../messages/paths.js';
import { imageSize } from '../text/parsers.cjs';

/** In CSS pixels, as a browser shows the picture. */
export interface PictureSize {
  readonly width: number;
  readonly height: number;
}

/** The file is read while a page renders, and holds up every other request for that long. */
const MAX_PICTURE_BYTES = 50 * 1024 * 1024;
/** The EXIF orientations from this one on turn the picture on its side. */
const FIRST_TURNED_ORIENTATION = 5;

export function uprightSizeOf({
  width,
  height,
  orientation = 1,
}: PictureSize & { orientation?: number }): PictureSize {
  return orientation < FIRST_TURNED_ORIENTATION ? { width, height } : { width: height, height: width };
}

/** `undefined` for an SVG that states no size, and so takes that of its place in the page. */
export function readPictureSize(file: BuildFile): PictureSize | undefined {
  if (file.size > MAX_PICTURE_BYTES) throw refusal(file, 'it is larger than 50 MiB. Save a smaller one');
  const bytes = readServedBytesSync(file);
  const svgStart = /\.svg$/i.test(file.path) ? bytes.indexOf('<svg') : -1;
  try {
    // The parser looks for `<svg` near the start only, and a licence may come before it.
    const stored = imageSize().imageSize(bytes.subarray(Math.max(svgStart, 0)));
    if (!(stored.width > 0 && stored.height > 0)) throw new Error('it has no width or no height');
    return uprightSizeOf(stored);
  } catch (error) {
    if (svgStart >= 0) return undefined;
    throw refusal(file, `it is damaged or no picture (${messageOf(error)}). Save it again`);
  }
}

function refusal({ diskPath }: BuildFile, causeAndFix: string): Error {
  return new AssetConfigError(
    `The size of ${displayPath(diskPath)} cannot be read: ${causeAndFix}, or write your own <img> with its URL.`,
  );
}
