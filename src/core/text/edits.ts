import { isUtf8 } from 'node:buffer';

/** Replaces `start` up to, but not including, `end`. */
export interface Edit {
  readonly start: number;
  readonly end: number;
  readonly text: string;
}

/** `edits` must be in order and must not overlap. */
export function applyEdits(source: string, edits: readonly Edit[]): string {
  let result = '';
  let copied = 0;
  for (const { start, end, text } of edits) {
    result += source.slice(copied, start) + text;
    copied = end;
  }
  return result + source.slice(copied);
}

/**
 * We edit documents as Latin-1, one character a byte, so that any encoding comes through intact.
 * This decodes a piece of that Latin-1 text as UTF-8, if it is valid UTF-8: `Ã©` becomes `é`.
 */
export function fromByteString(text: string): string {
  if (!/[\x80-\xff]/.test(text) || /[\u0100-\uffff]/.test(text)) return text;
  const bytes = Buffer.from(text, 'latin1');
  return isUtf8(bytes) ? bytes.toString() : text;
}
