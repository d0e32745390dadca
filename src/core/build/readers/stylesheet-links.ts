import { type BuildFile, readServedBytesSync } from '../../files/build-file.js';
import { displayPath } from '../../messages/paths.js';
import { type CssReference, findCssReferences } from '../../text/css-references.js';
import { type BaseUrl, isRelativePath, splitSuffix } from '../../text/url-text.js';
import { getInAnyUnicodeForm, type Problem } from '../snapshot.js';

const MAX_STYLESHEET_BYTES = 16 * 1024 * 1024;
/** Font formats that no current browser asks for. */
const OBSOLETE_FONT = /\.(?:eot|svg)$/i;

/** A reference from a stylesheet to another file of the build. */
export interface Link {
  readonly reference: CssReference;
  readonly target: string;
}

/** Resolves the references of stylesheets, and reports those that lead nowhere. */
export class StylesheetLinks {
  // An unchanged file keeps its `BuildFile` across reloads, so each stylesheet is tokenized once.
  private readonly references = new WeakMap<BuildFile, CssReference[]>();

  constructor(private readonly base: BaseUrl) {}

  of(sheet: BuildFile, files: ReadonlyMap<string, BuildFile>, problems: Problem[]): Link[] {
    const label = displayPath(sheet.diskPath);
    if (sheet.size > MAX_STYLESHEET_BYTES) {
      const message = `${label} is over 16 MiB, so the URLs in it are left as they are. Split it.`;
      problems.push({ kind: 'skipped-file', message });
      return [];
    }

    const links: Link[] = [];
    const missing: CssReference[] = [];
    /**
     * For each `@font-face` rule, the offset of the first source that a browser can use. It never asks for later
     * ones.
     */
    const firstUsableSource = new Map<number | undefined, number>();
    for (const reference of this.referencesIn(sheet)) {
      const { url, fontFace, start } = reference;
      const [path] = splitSuffix(url);
      const target = this.base.pathOf(url, sheet.path);
      const file = target === undefined ? undefined : getInAnyUnicodeForm(files, target);
      if (file) links.push({ reference, target: file.path });
      if (!file && (isRelativePath(path) || target !== undefined)) missing.push(reference);
      else if (fontFace !== undefined && !firstUsableSource.has(fontFace) && !OBSOLETE_FONT.test(path))
        firstUsableSource.set(fontFace, start);
    }
    reportMissing(label, missing, firstUsableSource, problems);
    return links;
  }

  referencesIn(sheet: BuildFile): readonly CssReference[] {
    if (sheet.size > MAX_STYLESHEET_BYTES) return [];
    const references =
      this.references.get(sheet) ?? findCssReferences(readServedBytesSync(sheet).toString('latin1'));
    this.references.set(sheet, references);
    return references;
  }
}

function reportMissing(
  label: string,
  missing: readonly CssReference[],
  firstUsableSource: ReadonlyMap<number | undefined, number>,
  problems: Problem[],
): void {
  const dangling = new Set<string>();
  const fallbacks = new Set<string>();
  for (const { url, fontFace, start } of missing) {
    const [path] = splitSuffix(url);
    const first = firstUsableSource.get(fontFace);
    const isNeverAsked = first !== undefined && (first < start || OBSOLETE_FONT.test(path));
    (isNeverAsked ? fallbacks : dangling).add(path);
  }
  for (const path of dangling) {
    const message = `${label} refers to "${path}", which is not in the build. Add the file, or correct the URL.`;
    problems.push({ kind: 'dangling-reference', message });
  }
  const [example] = fallbacks;
  if (example === undefined) return;
  const others = fallbacks.size > 1 ? ` and ${fallbacks.size - 1} more` : '';
  const message = `${label} lists fallback fonts that are not in the build: "${example}"${others}. A current browser takes a format that is there. Add the files, or remove their URLs.`;
  problems.push({ kind: 'missing-fallback', message });
}
