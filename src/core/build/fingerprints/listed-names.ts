import { posix } from 'node:path';
import { filterInSteps } from '../../tasks/steps.js';
import type { Work } from '../../tasks/work.js';
import { hexTokensIn, shapeOf, stemOf, type Token, tokensOf } from './hash-tokens.js';
import { MIN_RANDOMNESS, isDate, randomnessOf } from './randomness.js';

/** A file that a manifest lists with no version query. Its name may hold a hash. */
export interface ListedFile {
  /** The names of the source files that it was built from. */
  readonly sourceNames: readonly string[];
  readonly isEntry: boolean;
}

/** What a manifest proves about its files' names. A file in neither collection is still undecided. */
export interface ListedHashes {
  /** The names that hold a hash. The token is missing if the hash is in a folder's name. */
  readonly hashed: ReadonlyMap<string, Token | undefined>;
  /** The names that a person chose, and to which the bundler added no hash. */
  readonly authored: ReadonlySet<string>;
}

/** Text that the bundler added to a source's name, as `B3xk9aQ1` when `main.ts` becomes `main-B3xk9aQ1.js`. */
interface Addition {
  readonly path: string;
  readonly token: Token;
  /** Whether the token is all that follows the source's name, as in the pattern `[name]-[hash]`. */
  readonly followsName: boolean;
  readonly isEntry: boolean;
}

/** A hash is what the bundler added to a source's name, unless that is a label such as `.production`. */
export function* findListedHashes(listed: ReadonlyMap<string, ListedFile>): Work<ListedHashes> {
  const hashed = new Map<string, Token | undefined>();
  const authored = new Set<string>();
  const additions: Addition[] = [];
  for (const [path, { sourceNames, isEntry }] of listed) {
    const plainSourceNames = sourceNames.map(lettersAndDigits);
    const isAdded = (text: string): boolean =>
      !isDate(text) && !plainSourceNames.some((name) => name.includes(lettersAndDigits(text)));
    const tokens = tokensOf(path).filter(({ text }) => isAdded(text));
    const hex = hexTokensIn(path).findLast(
      (text) => isAdded(text) && (text.length >= 8 || randomnessOf(text) > 0),
    );
    const afterName = textAfterName(path, sourceNames);
    const token = tokens.find(({ text }) => text === (hex ?? afterName)) ?? (hex ? undefined : tokens[0]);
    if (hex) hashed.set(path, token);
    else if (token && (afterName === undefined || afterName.endsWith(token.text)))
      additions.push({ path, token, isEntry, followsName: token.text === afterName });
    // Some tools list an unnamed chunk under its own path, hash and all.
    else if (sourceNames.length > 0 && !sourceNames.includes(path)) authored.add(path);
    yield;
  }

  const isSure = ({ token, followsName }: Addition): boolean =>
    randomnessOf(token.text) >= (followsName ? MIN_RANDOMNESS.withEvidence : MIN_RANDOMNESS.likely);
  const hashShapes = new Set((yield* filterInSteps(additions, isSure)).map(({ token }) => shapeOf(token)));
  const uses = new Map<string, number>();
  for (const { token } of additions) uses.set(token.text, (uses.get(token.text) ?? 0) + 1);
  for (const addition of additions) {
    const { path, token, followsName, isEntry } = addition;
    // A label such as `production` appears on many files, or on an entry, which often has a different naming
    // pattern.
    const mayBeLabel = uses.get(token.text)! > 1 || (isEntry && /^[a-z]+$/.test(token.text));
    const hasHashShape = followsName && hashShapes.has(shapeOf(token)) && !mayBeLabel;
    if (hasHashShape || isSure(addition)) hashed.set(path, token);
    yield;
  }
  return { hashed, authored };
}

function textAfterName(path: string, sourceNames: readonly string[]): string | undefined {
  const stem = stemOf(path);
  const [name] = sourceNames
    .flatMap((source) => [posix.basename(source), stemOf(source)])
    .filter((start) => stem.startsWith(`${start}-`) || stem.startsWith(`${start}.`))
    .sort((a, b) => b.length - a.length);
  if (name === undefined) return undefined;
  const parts = stem.slice(name.length + 1).split('.');
  return parts.findLast((part) => part.length >= 8) ?? '';
}

function lettersAndDigits(text: string): string {
  return text.toLowerCase().replace(/[^a-z0-9]/g, '');
}
