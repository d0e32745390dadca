import { isObject } from '../text/json-text.js';
import { type Tag, withMore } from './tag.js';

/** What one render of a view knows: its nonce, and the keys of the tags written so far, which `once` leaves out. */
export class PageMemory extends Set<string> {
  /** @param cspNonce A string, or `{ script, style }` as `@fastify/helmet` gives it. */
  constructor(public cspNonce?: unknown) {
    super();
  }

  /** The nonce of a call that gives none. */
  get nonce(): string | undefined {
    return this.nonceFor('script');
  }

  /** A policy may have one nonce for scripts and another for styles. Vite's `<meta>` is for the styles that it adds. */
  withRightNonce(tag: Tag): Tag {
    const { nonce, rel, as } = tag.attributes;
    const isStyle =
      tag.element === 'style' || tag.element === 'meta' || rel === 'stylesheet' || as === 'style';
    if (!isStyle || nonce !== this.nonce) return tag;
    return withMore(tag, { nonce: this.nonceFor('style') ?? nonce });
  }

  private nonceFor(kind: 'script' | 'style'): string | undefined {
    const nonce = isObject(this.cspNonce) ? this.cspNonce[kind] : this.cspNonce;
    return typeof nonce === 'string' ? nonce : undefined;
  }
}
