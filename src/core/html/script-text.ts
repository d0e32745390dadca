import { lineAt } from '../messages/paths.js';
import { applyEdits, type Edit } from '../text/edits.js';
import { findJsLiterals, type JsLiteral } from '../text/js-literals.js';

/** All that changes the state of an HTML parser inside a `<script>`. */
const MARKUP = /<!(?=--)|-->|<\/?script(?=[\t\n\f\r />])/gi;
/** The `<` of `MARKUP` inside a literal or at its end. A `<!--` at the very start opens a comment, and has to stay. */
const OPENING = /(?<!^)<(?=!--|\/?script(?:[\t\n\f\r />]|$))/gi;

/**
 * Escapes a script so that it cannot end its `<script>` element early, and still means the same: the string
 * `"</script>"` becomes `"<\/script>"`. Code and tagged templates cannot be escaped without changing their meaning,
 * so markup in them throws the error that `refuse` makes.
 */
export function escapeScript(script: string, refuse: (cause: string) => Error): string {
  if (!findHarmfulMarkup(script)) return script;
  const literals = findJsLiterals(script);
  const escapeLiterals = (kinds: readonly JsLiteral['kind'][]): string =>
    applyEdits(
      script,
      literals.flatMap((literal) => (kinds.includes(literal.kind) ? escapeLiteral(script, literal) : [])),
    );

  const withoutRegexes = escapeLiterals(['comment', 'string', 'template']);
  if (!findHarmfulMarkup(withoutRegexes)) return withoutRegexes;
  const withRegexes = escapeLiterals(['comment', 'string', 'template', 'regex']);
  const remaining = findHarmfulMarkup(withRegexes);
  if (!remaining) return withRegexes;
  const markup = remaining[0].includes('/') ? `"${remaining[0]}"` : `"${remaining[0]}" after a "<!--"`;
  throw refuse(
    `line ${lineAt(withRegexes, remaining.index)} has ${markup} in a tagged template or in code, where HTML would read it as a tag and an escape would change its meaning`,
  );
}

function escapeLiteral(script: string, { kind, start, end }: JsLiteral): Edit[] {
  const source = script.slice(start, end);
  if (source.search(OPENING) < 0) return [];
  // In a string, `\/`, `\!` and `\s` are the characters themselves.
  if (kind !== 'regex') return [{ start, end, text: source.replace(OPENING, '<\\') }];
  // An escape in a regex literal would change its `source`, so build the regex from a string.
  // The script may have redefined the name `RegExp`, so reach it as `/(?:)/.constructor`.
  const close = source.lastIndexOf('/');
  const parts = [source.slice(1, close), source.slice(close + 1)].map((part) => JSON.stringify(part));
  return [{ start, end, text: ` new /(?:)/.constructor(${parts.join().replace(OPENING, '<\\')})` }];
}

/** An end tag, or a `<script` in an unclosed `<!--`, which makes the parser pass over the real end tag. */
function findHarmfulMarkup(script: string): RegExpExecArray | undefined {
  let inComment = false;
  let nested: RegExpExecArray | undefined;
  for (const match of script.matchAll(MARKUP)) {
    if (match[0].startsWith('</')) return match;
    if (match[0] === '<!') inComment = true;
    else if (match[0] === '-->') [inComment, nested] = [false, undefined];
    else if (inComment) nested ??= match;
  }
  return nested;
}
