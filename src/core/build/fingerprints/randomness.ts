import { isHex } from './hash-tokens.js';

/** `base32` is esbuild's and Angular's, and `base64` is Vite's. */
export type Alphabet = 'hex' | 'base32' | 'base64';

type CharacterKind = 'lower' | 'upper' | 'digit' | 'separator';

/** The score from `randomnessOf` that a token needs to count as a hash. Other evidence lowers the score needed. */
export const MIN_RANDOMNESS = {
  /** The file lies in a folder that a tool reserves, such as `_astro/`, and the build refers to it. */
  inReservedFolder: -17,
  /** The token follows the source's name in a manifest, or the file is an entry or is imported by code. */
  withEvidence: -13,
  /** The usual case. */
  likely: -9,
  /** Nothing in the build refers to the file. */
  unmentioned: 6,
  /** The sum over all tokens of one shape, if the shape is not a bundler's default. */
  unusualPattern: 12,
} as const;

// prettier-ignore
const USUALLY_FOLLOWED_BY: Readonly<Record<string, string>> = {
  a: 'bcdgiklmnprstuvxy', b: 'aeiloruy', c: 'aehiklorstu', d: 'aeiorsu', e: 'abcdeflmnpqrstvwxy',
  f: 'aefilortu', g: 'aehilnorsu', h: 'aeiortu', i: 'abcdefglmnoprstvxz', j: 'aeosu', k: 'aeis',
  l: 'adeilostuy', m: 'abeilmopsu', n: 'acdefgiklnostuvy', o: 'abcdfgiklmnoprstuvwx', p: 'aehiloprstu',
  q: 'u', r: 'acdegikmnorstuvy', s: 'acehikloprstuvy', t: 'acehilmorstuy', u: 'abcdefgilmnprst',
  v: 'aeio', w: 'aehinors', x: 'aeipt', y: 'elmnps', z: 'aeio',
};
// eslint-disable-next-line regexp/no-super-linear-move -- A run of capitals gives back one letter at most, and then matches.
const PIECE = /[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+(?:x\d+)?|[^A-Za-z\d]/g;
const DATE = /^(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])(?:\d{2}|\d{4}|\d{6})?$/;
const COUNTER_OR_TIMESTAMP = /000|^1234|^1[4-9]\d{8}$/;
const CERTAIN = 30;

export function alphabetOf(text: string): Alphabet {
  return isHex(text) ? 'hex' : /^[A-Z2-7]+$/.test(text) ? 'base32' : 'base64';
}

export function isDate(text: string): boolean {
  return DATE.test(text);
}

/**
 * How much likelier a hash function is to have written a token than a person, in bits. `facebook` has -18,
 * and the median Vite hash 12. The two kinds overlap, so this alone never decides.
 */
export function randomnessOf(text: string, alphabet: Alphabet = alphabetOf(text)): number {
  if (alphabet !== 'hex') return bitsToWrite(text) - text.length * (alphabet === 'base32' ? 5 : 6);
  if (!/\d/.test(text)) return -CERTAIN;
  if (/[a-f]/.test(text)) return CERTAIN;
  return isDate(text) || COUNTER_OR_TIMESTAMP.test(text) ? -CERTAIN : -1;
}

/** A rough model of names: words, numbers and sizes, with a separator or a capital between them. */
function bitsToWrite(text: string): number {
  const pieces = text.match(PIECE) ?? [];
  let bits = 0;
  let before: CharacterKind = 'separator';
  for (let at = 0; at < pieces.length; at++) {
    const piece = pieces[at]!;
    const kind = kindOf(piece[0]!);
    if (kind === 'separator') bits += before === 'separator' || at === pieces.length - 1 ? 10 : 1;
    else {
      if (before !== 'separator') bits += kind === 'lower' || before === 'digit' ? 4 : 2;
      bits +=
        kind === 'digit'
          ? 2 + piece.length * 3
          : (kind === 'lower' ? 5 : 6) + bitsOfWord(piece.toLowerCase());
    }
    before = kind;
  }
  return bits;
}

function kindOf(char: string): CharacterKind {
  if (char >= 'a' && char <= 'z') return 'lower';
  if (char >= 'A' && char <= 'Z') return 'upper';
  return char >= '0' && char <= '9' ? 'digit' : 'separator';
}

function bitsOfWord(word: string): number {
  let bits = ('jqxyz'.includes(word[0]!) ? 2 : 0) + (word.length < 3 ? 4 - word.length : 0);
  for (let at = 1; at < word.length; at++) {
    const letter = word[at]!;
    bits += USUALLY_FOLLOWED_BY[word[at - 1]!]!.includes(letter) ? 3 : 'jqxz'.includes(letter) ? 9 : 6.5;
  }
  return bits;
}
