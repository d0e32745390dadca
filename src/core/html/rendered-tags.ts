import type { TagAttributes } from './tag-options.js';
import { type Attributes, escapeHtml } from './tag.js';

/** A pair of quotes stands nowhere else in a tag, since values are escaped. */
const NONCE_GAP = ' nonce=""';

/** The text of one call, kept for the next with the same attributes. Only the nonce may differ. */
export class RenderedTags {
  private readonly attributes: TagAttributes;
  private readonly attributeCount: number;
  private readonly hasNonce: boolean;
  private readonly pieces: readonly string[];

  constructor(
    attributes: TagAttributes | undefined,
    /** What `once` remembers of these tags. */
    readonly keys: readonly string[],
    render: (gap: Attributes) => string,
  ) {
    const names = Object.keys(attributes ?? {});
    // Names ignore case, so another spelling may override `nonce`.
    this.hasNonce =
      typeof attributes?.nonce === 'string' && names.findLast((name) => /^nonce$/i.test(name)) === 'nonce';
    const gap = this.hasNonce ? { nonce: '' } : {};
    this.attributes = { ...attributes, ...gap };
    this.attributeCount = names.length;
    const html = render(gap);
    this.pieces = this.hasNonce ? html.split(NONCE_GAP) : [html];
  }

  fits(given: TagAttributes | undefined): boolean {
    let count = 0;
    for (const name in given) {
      const value = given[name];
      const isSame =
        name === 'nonce' && this.hasNonce
          ? typeof value === 'string'
          : value === this.attributes[name] && (value !== undefined || name in this.attributes);
      if (!isSame) return false;
      count++;
    }
    return count === this.attributeCount && (given === undefined || typeof given === 'object');
  }

  text(given: TagAttributes | undefined): string {
    return this.hasNonce
      ? this.pieces.join(` nonce="${escapeHtml(given!.nonce as string)}"`)
      : this.pieces[0]!;
  }
}
