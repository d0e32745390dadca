import type { TagAttributes } from './tag-options.js';
import { type Attributes, escapeHtml } from './tag.js';

/** Marks where each request's nonce goes. No value can contain this text, since quotes in values are escaped. */
const EMPTY_NONCE = ' nonce=""';

/**
 * The HTML of one helper call, cached for later calls with the same attributes. Only the nonce may differ
 * between them.
 */
export class RenderedTags {
  private readonly attributes: TagAttributes;
  private readonly attributeCount: number;
  private readonly hasNonce: boolean;
  private readonly pieces: readonly string[];

  constructor(
    attributes: TagAttributes | undefined,
    /** The keys of these tags in a `PageMemory`. */
    readonly keys: readonly string[],
    render: (emptyNonce: Attributes) => string,
  ) {
    const names = Object.keys(attributes ?? {});
    // Attribute names ignore case, so a later `NONCE` would override `nonce`.
    this.hasNonce =
      typeof attributes?.nonce === 'string' && names.findLast((name) => /^nonce$/i.test(name)) === 'nonce';
    const emptyNonce = this.hasNonce ? { nonce: '' } : {};
    this.attributes = { ...attributes, ...emptyNonce };
    this.attributeCount = names.length;
    const html = render(emptyNonce);
    this.pieces = this.hasNonce ? html.split(EMPTY_NONCE) : [html];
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
