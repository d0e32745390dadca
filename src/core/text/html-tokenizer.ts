import type { Tokenizer, TokenizerCallbacks } from 'htmlparser2';
import { htmlParser } from './parsers.cjs';

/** Positions only, so that a reader makes no string of an attribute that it does not need. */
export interface AttributeSpan {
  readonly start: number;
  readonly nameEnd: number;
  readonly valueStart: number;
  readonly valueEnd: number;
  readonly end: number;
}

/** From `<` to just after `>`. */
export interface StartTag {
  readonly start: number;
  readonly nameEnd: number;
  readonly end: number;
  readonly isSelfClosing: boolean;
  readonly attributes: readonly AttributeSpan[];
}

type Callbacks = Partial<TokenizerCallbacks> & { onstarttag?: (tag: StartTag) => void };

function ignore(): void {
  // The tokenizer needs every callback.
}

/** A tokenizer that reports positions in the text as it is written, entities and all. */
export function createTokenizer({ onstarttag = ignore, ...callbacks }: Callbacks): Tokenizer {
  const { Tokenizer } = htmlParser();
  let tag = { start: 0, nameEnd: 0, end: 0, isSelfClosing: false, attributes: [] as AttributeSpan[] };
  let attribute = { start: 0, nameEnd: 0, valueStart: 0, valueEnd: 0, end: 0 };
  const endTag = (at: number, isSelfClosing: boolean): void => {
    tag.end = at + 1;
    tag.isSelfClosing = isSelfClosing;
    onstarttag(tag);
  };
  return new Tokenizer(
    { decodeEntities: false },
    {
      onopentagname(start, nameEnd): void {
        tag = { start: start - 1, nameEnd, end: 0, isSelfClosing: false, attributes: [] };
      },
      onattribname(start, nameEnd): void {
        attribute = { start, nameEnd, valueStart: nameEnd, valueEnd: nameEnd, end: 0 };
        tag.attributes.push(attribute);
      },
      // A value comes in pieces if the text does.
      onattribdata(start, end): void {
        if (attribute.valueStart === attribute.nameEnd) attribute.valueStart = start;
        attribute.valueEnd = end;
      },
      onattribend: (_quote, end) => (attribute.end = end),
      onopentagend: (at) => endTag(at, false),
      onselfclosingtag: (at) => endTag(at, true),
      onattribentity: ignore,
      oncdata: ignore,
      onclosetag: ignore,
      oncomment: ignore,
      ondeclaration: ignore,
      onend: ignore,
      onprocessinginstruction: ignore,
      ontext: ignore,
      ontextentity: ignore,
      ...callbacks,
    },
  );
}
