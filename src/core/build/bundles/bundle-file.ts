import { MAX_TEXT_BYTES, readTextFile } from '../../files/text-file.js';
import { displayPath } from '../../messages/paths.js';
import { fewSuggestions } from '../../messages/suggest.js';
import { type Definition, parseSections, type Report, type Section } from './bundle-syntax.js';

export const MAX_BUNDLE_NAMES = 100_000;
/** How deep `%(name)s` may nest. Python's `configparser` has the same limit. */
const MAX_DEPTH = 10;

export interface BundleDefinition {
  readonly names: readonly string[];
  /** The file and line, or the option, for messages. */
  readonly where: string;
  /**
   * Set if the definition may only be text for `%(name)s` to insert, such as a folder. Its words then need not be
   * files.
   */
  readonly isVariable?: boolean;
}

export interface BundleFile {
  readonly bundles: Map<string, BundleDefinition>;
  readonly errors: string[];
}

export function readBundleFile(path: string): BundleFile {
  const text = readTextFile(path, 'bundle file', () => 'Create it, or correct bundleConfigPath.');
  return parseBundleFile(text, displayPath(path));
}

export function parseBundleFile(text: string, label: string): BundleFile {
  const errors = new Set<string>();
  const report: Report = (line, message) => errors.add(`${label}:${line}: ${message}`);
  const sections = parseSections(text, report);
  const bundlesSection = sections.get('bundles');
  if (!bundlesSection && errors.size === 0)
    report(1, 'there is no [bundles] section. Put that line above the bundles, or correct its spelling.');

  const definitions: Section = new Map([...(sections.get('default') ?? []), ...(bundlesSection ?? [])]);
  const expander = new Expander(definitions);
  const expanded = new Map<string, string[]>();
  for (const name of definitions.keys()) {
    try {
      expanded.set(name, expander.names(name));
    } catch (error) {
      if (!(error instanceof ExpansionError)) throw error;
      report(error.line, error.message);
      if (error.endsFile) break;
    }
  }

  const bundles = new Map<string, BundleDefinition>();
  for (const [name, names] of expanded) {
    const isVariable = !bundlesSection?.has(name) || expander.referenced.has(name);
    bundles.set(name, { names, where: `${label}:${definitions.get(name)!.line}`, isVariable });
  }
  return { bundles, errors: [...errors] };
}

class ExpansionError extends Error {
  constructor(
    readonly line: number,
    message: string,
    readonly endsFile: boolean = false,
  ) {
    super(message);
  }
}

/** Replaces `%(name)s` and `%%`, within bounds: a few lines can otherwise expand to gigabytes. */
class Expander {
  readonly referenced = new Set<string>();
  private readonly texts = new Map<string, string>();
  private readonly suggest = fewSuggestions();
  private characters = 0;

  constructor(private readonly definitions: Section) {}

  names(name: string): string[] {
    const names = this.text(name, [])
      .trim()
      .split(/\s+/, MAX_BUNDLE_NAMES + 1);
    if (names.length > MAX_BUNDLE_NAMES) throw this.tooLarge(name);
    return names.filter((word) => word !== '');
  }

  private text(name: string, chain: readonly string[]): string {
    const known = this.texts.get(name);
    if (known !== undefined) return known;
    const definition = this.definitions.get(name)!;
    const text = definition.value
      .trim()
      .replace(/%(?:%|\(([^()]{1,999})\)s)?/g, (match, reference?: string) => {
        if (match === '%%') return '%';
        const piece = this.resolve(reference?.toLowerCase(), [...chain, name], definition);
        this.characters += piece.length;
        if (this.characters > MAX_TEXT_BYTES) throw this.tooLarge(chain[0] ?? name);
        return piece;
      });
    this.texts.set(name, text);
    return text;
  }

  private resolve(reference: string | undefined, chain: readonly string[], { line }: Definition): string {
    const invalid = (cause: string): ExpansionError => new ExpansionError(line, `"${chain.at(-1)}" ${cause}`);
    if (reference === undefined)
      throw invalid('has a lone "%". Write "%%" for a percent sign, or "%(name)s".');
    if (!this.definitions.has(reference)) {
      const fix =
        this.suggest(reference, () => this.definitions.keys()) || ' Define it in [bundles] or [DEFAULT].';
      throw invalid(`refers to "${reference}", which is not defined.${fix}`);
    }
    if (chain.includes(reference)) {
      throw invalid(
        `is part of a loop: ${[...chain, reference].join(' -> ')}. Remove one of the references.`,
      );
    }
    if (chain.length > MAX_DEPTH)
      throw invalid(`is nested more than ${MAX_DEPTH} deep. List the files directly.`);
    this.referenced.add(reference);
    return this.text(reference, chain);
  }

  private tooLarge(name: string): ExpansionError {
    const message = `"${name}" expands past the limit of 100,000 names or 32 MiB. Look for a repeated "%(name)s".`;
    return new ExpansionError(this.definitions.get(name)!.line, message, true);
  }
}
