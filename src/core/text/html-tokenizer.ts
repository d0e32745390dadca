import type { Tokenizer, TokenizerCallbacks } from 'htmlparser2';
import { htmlParser } from './parsers.cjs';

function ignore(): void {
  // The tokenizer needs every callback.
}

/** A tokenizer that reports positions in the text as it is written, entities and all. */
export function createTokenizer(callbacks: Partial<TokenizerCallbacks>): Tokenizer {
  const { Tokenizer } = htmlParser();
  return new Tokenizer(
    { decodeEntities: false },
    {
      onattribdata: ignore,
      onattribentity: ignore,
      onattribend: ignore,
      onattribname: ignore,
      oncdata: ignore,
      onclosetag: ignore,
      oncomment: ignore,
      ondeclaration: ignore,
      onend: ignore,
      onopentagend: ignore,
      onopentagname: ignore,
      onprocessinginstruction: ignore,
      onselfclosingtag: ignore,
      ontext: ignore,
      ontextentity: ignore,
      ...callbacks,
    },
  );
}
