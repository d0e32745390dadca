import { ini } from '../../text/parsers.cjs';

export interface Definition {
  readonly line: number;
  readonly value: string;
}

export type Section = Map<string, Definition>;
export type Report = (line: number, message: string) => void;

interface FoldedKey {
  readonly name: string;
  readonly line: number;
  readonly indent: number;
  readonly parts: string[];
}

/** Reads the sections of a bundle file by the rules of Python's `configparser`. Names come in lower case. */
export function parseSections(text: string, report: Report): Map<string, Section> {
  const folded = [...foldLines(text, report)];
  // `ini` gives meaning to dots, brackets and `__proto__` in names, and to `;` and `true` in bare values.
  // So it gets positions for names and quoted values.
  const prepared = folded.map(
    ([, keys], position) =>
      `[${position}]\n${[...keys.values()].map(({ line, parts }) => `${line}=${JSON.stringify(parts.join(' ').replace(/\s+/g, ' '))}\n`).join('')}`,
  );
  const values = ini().parse(prepared.join('')) as Record<number, Record<number, string>>;
  return new Map(
    folded.map(([section, keys], position) => [
      section,
      new Map([...keys].map(([name, { line }]) => [name, { line, value: values[position]![line]! }])),
    ]),
  );
}

/** Joins each key with the lines that continue it: those indented deeper than the key. */
function foldLines(text: string, report: Report): Map<string, Map<string, FoldedKey>> {
  const sections = new Map<string, Map<string, FoldedKey>>();
  let section: Map<string, FoldedKey> | undefined;
  let key: FoldedKey | undefined;

  for (const [index, raw] of text.split(/\r\n?|\n/).entries()) {
    const line = index + 1;
    const comment = raw.search(/(?:^|\s)[#;]/);
    const content = (comment < 0 ? raw : raw.slice(0, comment)).trim();
    if (!content) continue;
    const indent = raw.search(/\S/);
    if (key && indent > key.indent) {
      key.parts.push(content);
      continue;
    }

    const header = /^\[([^\]]+)\]$/.exec(content)?.[1]!.trim().toLowerCase();
    const delimiter = content.search(/[=:]/);
    const quoted = JSON.stringify(content.slice(0, 80));
    if (header !== undefined) {
      if (sections.has(header)) report(line, `the section [${header}] appears twice. Merge the two.`);
      section = sections.get(header) ?? new Map();
      sections.set(header, section);
      key = undefined;
    } else if (!section) {
      report(line, `${quoted} stands before any section. Start the file with the line [bundles].`);
      break;
    } else if (delimiter < 1) {
      const fix = key ? `Indent it to continue "${key.name}".` : 'Write it as "name = files".';
      report(line, `${quoted} belongs to no bundle. ${fix}`);
    } else {
      const name = content.slice(0, delimiter).trim().toLowerCase();
      const earlier = section.get(name);
      if (earlier)
        report(line, `"${name}" is already defined on line ${earlier.line}. Rename or remove one.`);
      key = { name, line, indent, parts: [content.slice(delimiter + 1)] };
      section.set(name, key);
    }
  }
  return sections;
}
