import { ini } from '../../text/parsers.cjs';

export interface Definition {
  readonly line: number;
  readonly value: string;
}

export type Section = Map<string, Definition>;
export type Report = (line: number, message: string) => void;

/** A section's header, or a key with all its lines. Anything else is a stray line. */
interface Statement {
  readonly line: number;
  readonly indent: number;
  readonly isKey: boolean;
  text: string;
}

/** Reads the sections of a bundle file by the rules of Python's `configparser`. Names come in lower case. */
export function parseSections(file: string, report: Report): Map<string, Section> {
  const sections = new Map<string, Section>();
  let section: Section | undefined;
  let lastKey: string | undefined;

  for (const statement of joinContinuations(file)) {
    const { line, text, isKey } = statement;
    // `ini` knows no line numbers and lets a repeated name win, so it gets one statement at a time.
    const parsed = ini().parse(escapeForIni(statement), { bracketedArray: false });
    const [written = '', value] = Object.entries<unknown>(parsed)[0] ?? [];
    const name = written.toLowerCase();
    const quoted = JSON.stringify(text.slice(0, 80));
    if (name && !isKey && typeof value === 'object') {
      if (sections.has(name)) report(line, `the section [${name}] appears twice. Merge the two.`);
      section = sections.get(name) ?? new Map();
      sections.set(name, section);
      lastKey = undefined;
    } else if (!section) {
      report(line, `${quoted} stands before any section. Start the file with the line [bundles].`);
      break;
    } else if (name && isKey) {
      const earlier = section.get(name);
      if (earlier)
        report(line, `"${name}" is already defined on line ${earlier.line}. Rename or remove one.`);
      section.set(name, { line, value: String(value) });
      lastKey = name;
    } else {
      const fix = lastKey ? `Indent it to continue "${lastKey}".` : 'Write it as "name = files".';
      report(line, `${quoted} belongs to no bundle. ${fix}`);
    }
  }
  return sections;
}

/** Drops comments, and joins each key with the lines that are indented deeper than it. */
function joinContinuations(file: string): Statement[] {
  const statements: Statement[] = [];
  for (const [index, raw] of file.split(/\r\n?|\n/).entries()) {
    const text = raw.split(/(?:^|\s)[#;]/, 1)[0]!.trim();
    if (!text) continue;
    const indent = raw.search(/\S/);
    const last = statements.at(-1);
    const isKey = /^[^=:]+[=:]/.test(text) && !/^\[[^\]]*\]$/.test(text);
    if (last?.isKey && indent > last.indent) last.text += ` ${text}`;
    else statements.push({ line: index + 1, indent, isKey, text });
  }
  return statements;
}

/** Python takes `:` for `=`, and gives no meaning to `a;b.js`, to a dot in a header or to quotes around a value. */
function escapeForIni({ text, isKey }: Statement): string {
  const escaped = text.replace(/[\\;#]/g, '\\$&').replace(/\s/g, ' ');
  // `ini` keeps the quotes of a value that a comment follows.
  return isKey ? `${escaped.replace(/[=:]/, '=')} ;` : escaped.replaceAll('.', '\\.');
}
