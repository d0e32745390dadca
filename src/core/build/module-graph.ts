import { isUrlSpecifier } from '../text/js-imports.js';
import { isScript } from '../text/media-type.js';
import { type BaseUrl, below, decodePath, splitSuffix } from '../text/url-text.js';
import { inImportOrder } from './manifests/manifest.js';
import type { Packages } from '../../features/packages/package-walk.js';
import type { ScriptReader } from './script-reader.js';
import { type Asset, findSpelt, type ModuleGraph } from './snapshot.js';

/** Reads a script when a page first asks, so that startup pays nothing. */
export class LazyModuleGraph implements ModuleGraph {
  private imported?: ReadonlySet<string>;

  constructor(
    private readonly assets: ReadonlyMap<string, Asset>,
    private readonly scripts: ScriptReader,
    private readonly base: BaseUrl,
    private readonly packages?: Packages,
  ) {}

  isModule({ file, ofPackage, module }: Asset): boolean {
    if (ofPackage) return module === true;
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

  private resolve(specifier: string, importer: string): string | undefined {
    const ofPackage = this.packages?.imports.get(importer);
    if (ofPackage) return ofPackage.get(specifier);
    if (!isUrlSpecifier(specifier)) return this.packages?.named.get(specifier)?.path;
    // With a query it is another module, which the import map does not have.
    if (splitSuffix(specifier)[1] !== '') return undefined;
    const rest =
      specifier[0] === '.'
        ? below(this.base.path, this.base.resolve(specifier, importer)!)
        : this.base.strip(specifier);
    return rest === undefined ? undefined : findSpelt(this.assets, decodePath(rest) ?? rest)?.file?.path;
  }
}
