import { isUrlSpecifier } from '../text/js-imports.js';
import { isScript } from '../text/media-type.js';
import { type BaseUrl, splitSuffix } from '../text/url-text.js';
import { inImportOrder } from './manifests/manifest.js';
import type { ScriptReader } from './script-reader.js';
import { type Asset, getInAnyUnicodeForm, type ModuleGraph } from './snapshot.js';

/** Gives the name of the file that `importer` means by `specifier`, if the build has it. */
export type ResolveImport = (specifier: string, importer: string) => string | undefined;

/** Reads a script only when a page first needs its imports, so that startup pays nothing. */
export class LazyModuleGraph implements ModuleGraph {
  private imported?: ReadonlySet<string>;

  constructor(
    private readonly assets: ReadonlyMap<string, Asset>,
    private readonly scripts: ScriptReader,
    private readonly resolve: ResolveImport,
  ) {}

  isModule({ file, module }: Asset): boolean {
    if (module !== undefined) return module;
    return file !== undefined && isScript(file.path) && this.scripts.of(file).isModule;
  }

  withStaticImports(assets: readonly Asset[]): string[] {
    const modules = assets.filter((asset) => this.isModule(asset)).map(({ file }) => file!.path);
    return inImportOrder(modules, (path) => this.importsOf(path, false));
  }

  isImported({ file }: Asset): boolean {
    if (!file || !isScript(file.path)) return false;
    this.imported ??= new Set([...this.assets.keys()].flatMap((path) => this.importsOf(path, true)));
    return this.imported.has(file.path);
  }

  private importsOf(path: string, withDynamic: boolean): string[] {
    const { file } = this.assets.get(path)!;
    if (!file || !isScript(file.path)) return [];
    return this.scripts
      .of(file)
      .imports.filter(({ isDynamic }) => withDynamic || !isDynamic)
      .flatMap(({ specifier }) => this.resolve(specifier, file.path) ?? [])
      .filter(isScript);
  }
}

/** Resolves imports by URL, such as `./util.js` or `/assets/util.js`. */
export function urlImportResolver(assets: ReadonlyMap<string, Asset>, base: BaseUrl): ResolveImport {
  return (specifier, importer) => {
    // With a query it is another module, which the import map does not have.
    if (!isUrlSpecifier(specifier) || splitSuffix(specifier)[1] !== '') return undefined;
    const path = base.pathOf(specifier, importer);
    return path === undefined ? undefined : getInAnyUnicodeForm(assets, path)?.file?.path;
  };
}
