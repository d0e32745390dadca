import { slotOf, type Token } from './hash-tokens.js';
import { type Alphabet, alphabetOf, BAR, randomnessOf, randomnessOfToken } from './randomness.js';

/** A file that the site loads, with the readings of its name. */
export interface Witness {
  readonly path: string;
  readonly tokens: readonly Token[];
}

/** Random enough, in all, for a pattern that no tool has by default. */
const UNUSUAL_SLOT_BAR = 12;
const DEFAULT_ENTRY = /(?:^|\/)(?:index|main|styles|polyfills)[.-][^/]*$/;

/** The forms of hash that a build uses: a separator, a length and an alphabet. */
export class Patterns {
  private readonly alphabets = new Map<string, Alphabet>();

  add(token: Token): void {
    const [known, own] = [this.alphabets.get(slotOf(token)), alphabetOf(token.text)];
    this.alphabets.set(slotOf(token), known === undefined || known === own ? own : 'base64');
  }

  /** Takes up each pattern that the witnesses bear out together. */
  learnFrom(witnesses: Iterable<Witness>): void {
    const votes = new Map<string, { tokens: Token[]; weight: number }>();
    for (const { path, tokens } of witnesses) {
      const token = tokens.find((reading) => weightOf(path, randomnessOfToken(reading)) >= 0);
      if (!token) continue;
      const vote = votes.get(slotOf(token)) ?? { tokens: [], weight: 0 };
      vote.tokens.push(token);
      vote.weight += weightOf(path, randomnessOfToken(token));
      votes.set(slotOf(token), vote);
    }
    for (const [slot, { tokens, weight }] of votes) {
      if (weight < (slot === '-8' || slot === '.8' ? 0 : UNUSUAL_SLOT_BAR)) continue;
      // A stray name must not widen the alphabet of a whole build.
      const within = (alphabet: Alphabet): Token[] =>
        tokens.filter(({ text }) => alphabetOf(text) === alphabet);
      const narrow = [within('hex'), within('base32')].find(({ length }) => length > tokens.length / 2);
      for (const token of narrow ?? tokens) this.add(token);
    }
  }

  /** The randomness of the token that fits a pattern, if one does. */
  fit(tokens: readonly Token[]): number | undefined {
    let best: number | undefined;
    for (const token of tokens) {
      const alphabet = this.alphabets.get(slotOf(token));
      const isOwn = alphabet !== undefined && alphabet === alphabetOf(token.text);
      if (!isOwn && alphabet !== 'base64') continue;
      best = Math.max(
        best ?? -Infinity,
        isOwn ? randomnessOfToken(token) : randomnessOf(token.text, alphabet),
      );
    }
    return best;
  }
}

export function isDefaultEntry(path: string): boolean {
  return DEFAULT_ENTRY.test(path);
}

/** What one name adds to the case for a pattern or a folder. A small build has little but its entry to show. */
export function weightOf(path: string, randomness: number): number {
  return randomness + (isDefaultEntry(path) ? -BAR.likely : 0);
}
