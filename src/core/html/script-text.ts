import { lineAt } from '../messages/paths.js';
import { applyEdits, type Edit } from '../text/edits.js';
import { findJsLiterals, type JsLiteral } from '../text/js-literals.js';

/** All that changes the state of an HTML parser inside a `<script>`. */
const MARKUP = /<!(?=--)|-->|<\/?script(?=[\t\n\f\r />])/gi;
/** The `<` of such markup in a literal, which a line break may follow. The `<!--` that opens a comment has to stay. */
const OPENING = /(?<!^)<(?=!--|\/?script(?:[\t\n\f\r />]|$))/gi;

/**
 * Spells a script so that it means the same and leaves the end of its element where it is. Code and tagged
 * templates have no other spelling, so markup in those throws what `refuse` makes.
 */
export function escapeScript(script: string, refuse: (cause: string) => Error): string {
  if (!findHarmfulMarkup(script)) return script;
  const literals = findJsLiterals(script);
  const respelled = (kinds: readonly JsLiteral['kind'][]): string =>
    applyEdits(
      script,
      literals.flatMap((literal) => (kinds.includes(literal.kind) ? respell(script, literal) : [])),
    );

  const light = respelled(['comment', 'string', 'template']);
  if (!findHarmfulMarkup(light)) return light;
  const full = respelled(['comment', 'string', 'template', 'regex']);
  const left = findHarmfulMarkup(full);
  if (!left) return full;
  const markup = left[0].includes('/') ? `"${left[0]}"` : `"${left[0]}" after a "<!--"`;
  throw refuse(
    `line ${lineAt(full, left.index)} has ${markup} in a tagged template or in code, where HTML would read it as a tag and an escape would change its meaning`,
  );
}

function respell(script: string, { kind, start, end }: JsLiteral): Edit[] {
  const source = script.slice(start, end);
  if (source.search(OPENING) < 0) return [];
  // In a string, `\/`, `\!` and `\s` are the characters themselves.
  if (kind !== 'regex') return [{ start, end, text: source.replace(OPENING, '<\\') }];
  // An escape in the literal would show in its `source`. The name `RegExp` may be one of the script's own.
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
