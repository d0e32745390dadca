const QUOTED = String.raw`"[^"]*"|'[^']*'`;
const COMMENT = String.raw`<!--(?:(?!-->)[^])*-->`;
const INSTRUCTION = String.raw`<\?(?:(?!\?>)[^])*\?>`;
const SUBSET_START = new RegExp(
  String.raw`^((?:\s|${COMMENT}|${INSTRUCTION})*)<!DOCTYPE(?:[^"'[>]|${QUOTED})*\[`,
  'i',
);
const SUBSET_PART = String.raw`\s*(?:(?<end>\]\s*>)|${COMMENT}|${INSTRUCTION}|<!ENTITY\s+(?<name>[^\s%]+)\s+(?<value>${QUOTED})\s*>|<!ATTLIST\s+\S+\s+xmlns\S*\s+CDATA\s+(?:#FIXED\s+)?(?:${QUOTED})\s*>|<!ELEMENT[^>]*>)`;
const REFERENCE = /<!--[^]*?(?:-->|$)|<!\[CDATA\[[^]*?(?:\]\]>|$)|&([^\s&;<]+);/g;
const MAX_ENTITY_DEPTH = 16;

/**
 * Some SVGs, such as Illustrator's, declare entities in their doctype. An HTML parser ignores the declarations, and ends
 * the doctype at its first `>`. So this replaces each entity by its value and drops the doctype. Returns `undefined`
 * if the doctype declares something that we cannot replace, or if the values come to more than `limit` characters.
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
      room -= depth < MAX_ENTITY_DEPTH ? value.length + 1 : Infinity;
      return room < 0 ? '' : expand(value, depth + 1);
    });
  const body = expand(svg.slice(parts.lastIndex), 0);
  return room < 0 ? undefined : start[1]! + body;
}

/** A value with no markup may be used inside an attribute, so its quotes are escaped. */
function replacementOf(quoted: string): string {
  const value = quoted.slice(1, -1);
  return value.includes('<') ? value : value.replaceAll('"', '&quot;').replaceAll("'", '&#39;');
}
