import { picomatch } from './parsers.cjs';

type PathTest = (path: string) => boolean;

/**
 * With `itself`, the pattern `docs` matches only the path `docs`. With `with-contents` it also matches `docs/a.pdf`,
 * as in `.gitignore`, and the composed and decomposed forms of an accent count as equal.
 */
type Reach = 'itself' | 'with-contents';

const GLOB_SYNTAX = /[*?[\]{}()!+|\\"]/;

/** Whether a pattern is a plain path, such as `docs/a.pdf`. */
export function isLiteral(pattern: string): boolean {
  return pattern !== '' && !GLOB_SYNTAX.test(pattern);
}

/** Globs under a root. One that begins with `!` makes an exception. */
export class Globs {
  /** Maps each glob as the user wrote it to its normalized pattern. Exceptions are not listed. */
  private readonly patterns = new Map<string, string>();
  private readonly included: PatternSet;
  private readonly excepted: PatternSet;

  constructor(
    globs: readonly string[],
    private readonly reach: Reach = 'itself',
  ) {
    const exceptions: string[] = [];
    for (const glob of globs) {
      let pattern = glob.replace(/^!?(?:\.?\/)*/, '');
      while (reach === 'with-contents' && pattern.endsWith('/')) pattern = pattern.slice(0, -1);
      if (glob[0] === '!') exceptions.push(this.normalize(pattern));
      else this.patterns.set(glob, this.normalize(pattern));
    }
    this.included = new PatternSet([...this.patterns.values()], reach);
    this.excepted = new PatternSet(exceptions, reach);
  }

  has(path: string): boolean {
    const normalized = this.normalize(path);
    return this.included.matches(normalized) && !this.excepted.matches(normalized);
  }

  /** The globs that match none of the paths, and so are probably mistakes. */
  idleAmong(paths: readonly string[]): string[] {
    if (this.patterns.size === 0) return [];
    const normalized = paths.map((path) => this.normalize(path));
    const literals = new Set(normalized.flatMap((path) => literalsMatching(path, this.reach)));
    const isUsed = (pattern: string): boolean =>
      isLiteral(pattern) ? literals.has(pattern) : normalized.some(compile(pattern, this.reach));
    return [...this.patterns].filter(([, pattern]) => !isUsed(pattern)).map(([glob]) => glob);
  }

  private normalize(text: string): string {
    return this.reach === 'with-contents' ? text.normalize() : text;
  }
}

/** Plain paths are looked up. `picomatch` alone tries each on every file, so startup would grow with their product. */
class PatternSet {
  private readonly literals: ReadonlySet<string>;
  private readonly tests: readonly PathTest[];

  constructor(
    patterns: readonly string[],
    private readonly reach: Reach,
  ) {
    this.literals = new Set(patterns.filter(isLiteral));
    this.tests = patterns.filter((pattern) => !isLiteral(pattern)).map((pattern) => compile(pattern, reach));
  }

  matches(path: string): boolean {
    const isListed =
      this.literals.size > 0 && literalsMatching(path, this.reach).some((one) => this.literals.has(one));
    return isListed || this.tests.some((test) => test(path));
  }
}

/** For `a/b/c.js` with contents, these are `a/b/c.js`, `a` and `a/b`. */
function literalsMatching(path: string, reach: Reach): string[] {
  const literals = [path];
  if (reach === 'itself') return literals;
  for (let end = path.indexOf('/'); end >= 0; end = path.indexOf('/', end + 1))
    literals.push(path.slice(0, end));
  return literals;
}

function compile(pattern: string, reach: Reach): PathTest {
  const matches = picomatch()(reach === 'itself' ? pattern : [pattern, `${pattern}/**`], { dot: true });
  // A second argument, such as the index that `some` gives, would change its result.
  return (path) => matches(path);
}
