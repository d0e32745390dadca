const QUOTED = String.raw`"[^"]*"|'[^']*'`;
const COMMENT = String.raw`<!--(?:(?!-->)[^])*-->`;
const INSTRUCTION = String.raw`<\?(?:(?!\?>)[^])*\?>`;
const SUBSET_START = new RegExp(
  String.raw`^((?:\s|${COMMENT}|${INSTRUCTION})*)<!DOCTYPE(?:[^"'[>]|${QUOTED})*\[`,
  'i',
);
const SUBSET_PART = String.raw`\s*(?:(?<end>\]\s*>)|${COMMENT}|${INSTRUCTION}|<!ENTITY\s+(?<name>[^\s%]+)\s+(?<value>${QUOTED})\s*>|<!ATTLIST\s+\S+\s+xmlns\S*\s+CDATA\s+(?:#FIXED\s+)?(?:${QUOTED})\s*>|<!ELEMENT[^>]*>)`;
const REFERENCE = /<!--[^]*?(?:-->|$)|<!\[CDATA\[[^]*?(?:\]\]>|$)|&([^\s&;<]+);/g;
const DEEPEST = 16;

/**
 * HTML ends a doctype at its first `>`, and knows none of the entities that it declares, as Illustrator's do.
 * This writes them out and drops the doctype. `undefined` where that is not enough, or adds over `limit` characters.
 */
export function withoutDeclarations(svg: string, limit: number): string | undefined {
  const start = SUBSET_START.exec(svg);
  if (!start) return svg;
  const entities = new Map<string, string>();
  const parts = new RegExp(SUBSET_PART, 'y');
  parts.lastIndex = start[0].length;
  for (;;) {
    const part = parts.exec(svg)?.groups;
    if (!part) return undefined;
    if (part.end) break;
    if (part.name && !entities.has(part.name)) entities.set(part.name, replacementOf(part.value!));
  }

  let room = limit;
  const expand = (text: string, depth: number): string =>
    text.replace(REFERENCE, (whole, name: string) => {
      const value = entities.get(name);
      if (value === undefined) return whole;
      room -= depth < DEEPEST ? value.length + 1 : Infinity;
      return room < 0 ? '' : expand(value, depth + 1);
    });
  const body = expand(svg.slice(parts.lastIndex), 0);
  return room < 0 ? undefined : start[1]! + body;
}

/** What holds no markup may stand in an attribute, which its quotes must not end. */
function replacementOf(quoted: string): string {
  const value = quoted.slice(1, -1);
  return value.includes('<') ? value : value.replaceAll('"', '&quot;').replaceAll("'", '&#39;');
}
