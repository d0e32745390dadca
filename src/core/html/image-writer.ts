import type { AssetNames } from '../build/asset-names.js';
import type { Catalog } from '../build/catalog.js';
import { findAsset, type Snapshot } from '../build/snapshot.js';
import { memoize } from '../tasks/memoize.js';
import { atOrigin } from '../text/url-text.js';
import { possibleCopiesOf } from './picture-copies.js';
import { type PictureSize, readPictureSize } from './picture-size.js';
import { readAttributes } from './tag-options.js';
import type { TagPolicy } from './tag-writer.js';
import { type Attributes, type AttributeValue, renderTag } from './tag.js';

/** Attributes for an `<img>`, and one key that is not an attribute. */
export interface ImageAttributes {
  /** The picture to show if the name is unknown or missing. */
  readonly fallback?: string;
  readonly [name: string]: AttributeValue;
}

const sizeOf = memoize(readPictureSize);

/** Writes `<img>` elements. */
export class ImageWriter {
  constructor(
    private readonly catalog: Catalog,
    private readonly names: AssetNames,
    private readonly policy: Pick<TagPolicy, 'devServer' | 'origin'> = {},
  ) {}

  image(wanted: string | null | undefined, attributes?: ImageAttributes): string {
    const { fallback, ...given } = readAttributes(attributes);
    const snapshot = this.catalog.currentFor?.(wanted as string) ?? this.catalog.current();
    const name = this.names.nameOr(snapshot, wanted, fallback as string | undefined);
    const asset = this.names.asset(snapshot, name);
    const file = asset.file ?? this.policy.devServer?.sourceFileOf(asset.path);
    const src = atOrigin(this.policy.origin, asset.url);
    // We do not have the bytes of a file on another server, and do not parse those of an upload.
    const size = file && sizeOf(file);
    if (!size) return renderTag({ element: 'img', attributes: { src, ...given } });

    const shown = shownSize(size, given);
    const srcset = this.srcsetOf(snapshot, name, src, size.width);
    const width = pixelsOf(shown.width) ?? size.width;
    const sizes = srcset && `(max-width: ${width}px) 100vw, ${width}px`;
    return renderTag({ element: 'img', attributes: { src, srcset, sizes, ...shown, ...given } });
  }

  /** `undefined` if the build has no smaller copies of the picture. */
  private srcsetOf(snapshot: Snapshot, name: string, src: string, ownWidth: number): string | undefined {
    const candidates: string[] = [];
    let hasCopies = false;
    for (const copy of possibleCopiesOf(name, ownWidth)) {
      const url = findAsset(snapshot, copy.name)?.url;
      hasCopies ||= url !== undefined;
      if (url) candidates.push(`${atOrigin(this.policy.origin, url)} ${copy.width}w`);
      else if (copy.width === ownWidth) candidates.push(`${src} ${ownWidth}w`);
    }
    return hasCopies ? candidates.join(', ') : undefined;
  }
}

/** If the view gives one side in pixels, the other keeps the ratio. Beside a side such as `100%`, no number would. */
function shownSize(size: PictureSize, { width, height }: Attributes): Attributes {
  if (width === undefined && height === undefined) return { ...size };
  const scaled = (side: AttributeValue, ratio: number): number | undefined => {
    const pixels = pixelsOf(side);
    return pixels && Math.max(1, Math.round(pixels * ratio));
  };
  return {
    width: width ?? scaled(height, size.width / size.height),
    height: height ?? scaled(width, size.height / size.width),
  };
}

function pixelsOf(side: AttributeValue): number | undefined {
  return /^\d+(?:\.\d+)?(?:px)?$/.test(String(side)) ? Number.parseFloat(String(side)) : undefined;
}
