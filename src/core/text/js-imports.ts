import { moduleLexer } from './parsers.cjs';

/** An import whose specifier is a literal. */
export interface JsImport {
  readonly specifier: string;
  readonly isDynamic: boolean;
  /** As in `with { type: 'json' }`. */
  readonly hasAttributes: boolean;
  /** The exports that it asks for between braces. */
  readonly names: readonly string[];
}

export interface JsModule {
  /** Whether it has syntax that only a module may have. */
  readonly isModule: boolean;
  readonly imports: readonly JsImport[];
  /** Each `x` of `new URL('x', import.meta.url)`, which is how a module finds a worker, an image or wasm. */
  readonly urls: readonly string[];
  /**
   * If the module calls `new URL(variable, import.meta.url)`: each of its strings that names a script or a wasm
   * file.
   */
  readonly possibleUrls: readonly string[];
}

const URL_BEFORE_META =
  /\bnew\s+URL\(\s*(?:\/\*[^*]*\*\/\s*)?(["'`])((?:(?!\$\{)[^"'`\\\n])+)\1\s*,[\s"'`+]*$/;
const LONGEST_URL_CALL = 400;
/** The bound on folders keeps a long string full of slashes from overflowing the stack. */
const NAME_OF_CODE = /["'`]((?:\.\/)?(?:[\w@-][\w.@-]*\/){0,64}[\w@-][\w.@-]*\.(?:m?js|wasm))(?=["'`?])/g;

/** Throws where the source is too broken to be read. */
export function readImports(source: string): JsModule {
  // The lexer would take a byte-order mark for a part of the first word.
  const text = source.replace(/^\uFEFF/, '');
  const [found, , , isModule] = moduleLexer().parse(text);
  const imports = found.flatMap((item): JsImport[] => {
    if (item.type === 'import-meta' || item.specifier === undefined || (item.type === 'dynamic' && item.glob))
      return [];
    // A copy, since a slice would keep the whole source in memory.
    const specifier = structuredClone(item.specifier);
    const isDynamic = item.type === 'dynamic';
    const names = isDynamic ? [] : namesIn(text.slice(item.importStart, item.start));
    return [{ specifier, isDynamic, hasAttributes: item.attributesStart >= 0, names }];
  });
  // The lexer passes over comments and strings, so each `import.meta.url` that it found is code.
  const literals = found
    .filter(({ type, end }) => type === 'import-meta' && text.startsWith('.url', end))
    .map(({ start }) => URL_BEFORE_META.exec(text.slice(Math.max(0, start - LONGEST_URL_CALL), start))?.[2]);
  const isComputed = literals.includes(undefined) && /\bnew\s+URL\(/.test(text);
  const possible = isComputed ? [...text.matchAll(NAME_OF_CODE)].map((match) => match[1]) : [];
  return { isModule, imports, urls: distinctCopies(literals), possibleUrls: distinctCopies(possible) };
}

function namesIn(clause: string): string[] {
  const [, list = ''] = /\{([^}]*)/.exec(clause.replace(/\/\*.*?(?:\*\/|$)|\/\/[^\n]*/gs, ' ')) ?? [];
  return distinctCopies(list.split(',').map((item) => /^\s*([$\p{ID_Continue}]+)/u.exec(item)?.[1]));
}

function distinctCopies(slices: readonly (string | undefined)[]): string[] {
  return [...new Set(slices)].flatMap((slice) => (slice === undefined ? [] : structuredClone(slice)));
}

/** Whether a browser resolves a specifier without an import map, as it does `./a.js` and does not `lit`. */
export function isUrlSpecifier(specifier: string): boolean {
  return /^(?:\.{0,2}\/|(?:https?|data|blob):)/i.test(specifier);
}
