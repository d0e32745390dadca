import { AssetNotFoundError, BundleNotFoundError } from '../messages/errors.js';
import type { Log } from '../messages/log.js';
import { didYouMean, quickSuggestion, type Suggest } from '../messages/suggest.js';
import { isScript, isScriptSource } from '../text/media-type.js';
import { type BaseUrl, encodeQuery, onOwnOrigin, splitSuffix } from '../text/url-text.js';
import { makesBuildUnusable } from './catalog.js';
import type { LazyBundle } from './lazy-bundle.js';
import {
  type Asset,
  bundleNames,
  findAsset,
  findBundle,
  type Snapshot,
  withoutLeadingSlash,
} from './snapshot.js';

export interface NamePolicy {
  readonly base: BaseUrl;
  readonly routePath: string;
  readonly onMissing: 'throw' | 'passthrough';
  /** A development server that has every file, in place of a build. */
  readonly devServer?: BaseUrl;
  /** Set if the development server's files can be seen from here. */
  readonly sources?: SourceNames;
  /** A sentence to add to the message about an unknown name, with a space before it. Empty if it has no advice. */
  readonly hintForUnknown?: (name: string) => string;
}

/** How a feature tells the core which source files a development server has. */
export interface SourceNames {
  has(path: string): boolean;
  /** Whether the bundler copies the file unchanged, as Vite does with those in `public/`. */
  isCopied(path: string): boolean;
  /** The cause and the fix, if no build could know the name as a file or as an entry. It warns of a name that one may lack. */
  whyUnknown(path: string, wanted: 'file' | 'entry'): string | undefined;
}

const MOST_PASSED_THROUGH = 1000;

/** Looks up names in a snapshot, and decides what becomes of unknown ones. */
export class AssetNames {
  private readonly passedThrough = new Set<string>();

  constructor(
    private readonly policy: NamePolicy,
    private readonly log: Log,
    /** For a check that has the time to compare every name. */
    private readonly suggest?: Suggest,
  ) {}

  asset(snapshot: Snapshot, name: string): Asset {
    return findAsset(snapshot, name) ?? this.unknownAsset(snapshot, name);
  }

  has(snapshot: Snapshot, name: string): boolean {
    const { devServer, sources } = this.policy;
    if (sources) return typeof name === 'string' && sources.has(withoutLeadingSlash(name));
    return devServer !== undefined || findAsset(snapshot, name) !== undefined;
  }

  /** In development, throws if a build would have no file of this name. */
  checkSource(name: string): void {
    const cause = this.policy.sources?.whyUnknown(withoutLeadingSlash(String(name)), 'file');
    if (cause) throw new AssetNotFoundError(`Unknown asset: ${cause}`);
  }

  /** `name`, or the `fallback` in place of one that is unknown or missing. */
  nameOr(snapshot: Snapshot, name: string | null | undefined, fallback: string | null | undefined): string {
    if (fallback === undefined || fallback === null) return name as string;
    if (typeof name !== 'string' || name === '') return fallback;
    const isKnown = snapshot.isAbsent || this.has(snapshot, name) || this.has(snapshot, name.split('#')[0]!);
    return isKnown ? name : fallback;
  }

  bundle(snapshot: Snapshot, name: string): LazyBundle {
    const bundle = findBundle(snapshot, name);
    if (bundle) return bundle;
    const broken = snapshot.brokenEntries?.get(name);
    if (broken) throw new BundleNotFoundError(broken);
    const { devServer, sources } = this.policy;
    if ((devServer || snapshot.isAbsent) && /\.\w+$/.test(name)) {
      const cause = sources?.whyUnknown(withoutLeadingSlash(name), 'entry');
      if (cause) throw new BundleNotFoundError(`Unknown bundle: ${cause}`);
      return { names: [name], imports: [] };
    }
    // Only the build could say which files an entry's short name stands for.
    if (snapshot.isAbsent) return { names: [], imports: [] };

    throw new BundleNotFoundError(
      `Unknown bundle ${JSON.stringify(name)}.${this.fixForBundle(snapshot, name)}`,
    );
  }

  notFound(snapshot: Snapshot, name: string): AssetNotFoundError {
    const fix = this.fixForAsset(snapshot, name);
    return new AssetNotFoundError(`Unknown asset ${JSON.stringify(name)} in ${snapshot.source}.${fix}`);
  }

  /** What the policy advises for a name, if the build has no such file. */
  hintFor(snapshot: Snapshot, name: string): string {
    const isUnknown = typeof name === 'string' && !findAsset(snapshot, name) && !snapshot.isAbsent;
    if (!isUnknown) return '';
    return this.policy.hintForUnknown?.(name) ?? '';
  }

  private fixForBundle(snapshot: Snapshot, name: string): string {
    if (snapshot.problems.some(makesBuildUnusable)) return buildError(snapshot);
    const known = bundleNames(snapshot);
    const hints = didYouMean(String(name), known) + this.hintFor(snapshot, name);
    if (hints) return hints;
    if (this.policy.devServer)
      return ' With viteDevServer, name an entry by its source path, such as "src/main.ts".';
    if (known.length > 0)
      return ` The bundles are: ${known.slice(0, 20).join(', ')}${known.length > 20 ? ', …' : '.'}`;
    return ' Define it in the bundle file or the bundles option, or have the bundler list its entry points.';
  }

  private fixForAsset(snapshot: Snapshot, name: string): string {
    if (typeof name !== 'string') return ' A name is a string: in a template, put it in quotes.';
    if (snapshot.problems.some(makesBuildUnusable)) return buildError(snapshot);
    const suggestion =
      this.suggest?.(name, () => snapshot.assets.keys()) ?? quickSuggestion(name, snapshot.assets);
    const hints = suggestion + omissionHint(snapshot, name) + this.hintFor(snapshot, name);
    return hints || ' Add it to the build, or correct the name.';
  }

  private unknownAsset(snapshot: Snapshot, name: string): Asset {
    if (typeof name !== 'string') throw this.notFound(snapshot, name);
    const { base, onMissing, devServer } = this.policy;
    // `icons.svg#home` names a part of a file.
    const [bare, suffix] = splitSuffix(name);
    const whole = suffix[0] === '#' ? this.wholeFile(snapshot, name, bare) : undefined;
    if (whole) {
      // Browsers refuse an SVG `<use>` from another origin, even with CORS, so the URL must not lead to a CDN.
      const url = /\.svg$/i.test(bare) ? onOwnOrigin(whole.url, base, this.policy.routePath) : whole.url;
      return { ...whole, url: `${url}#${encodeQuery(suffix.slice(1))}` };
    }

    const path = withoutLeadingSlash(name);
    if (devServer) return this.sourceAsset(devServer, path);
    if (snapshot.isAbsent) return this.unbuiltAsset(path);
    if (onMissing === 'throw') throw this.notFound(snapshot, name);
    this.passThrough(path, () => {
      const hint = quickSuggestion(path, snapshot.assets) + this.hintFor(snapshot, path);
      return `Unknown asset ${JSON.stringify(path)} in ${snapshot.source}: its URL has no fingerprint.${hint}`;
    });
    return { url: base.urlOf(path), path };
  }

  /** Warns once for each name, and only up to a limit, since views may ask for endless new ones. */
  private passThrough(path: string, warning: () => string): void {
    if (this.passedThrough.size >= MOST_PASSED_THROUGH || this.passedThrough.has(path)) return;
    this.passedThrough.add(path);
    this.log.warn(warning());
  }

  /** The file `bare` that a name with a fragment is a part of. */
  private wholeFile(snapshot: Snapshot, name: string, bare: string): Asset | undefined {
    const { devServer, sources } = this.policy;
    if (!devServer) return findAsset(snapshot, bare);
    // A file's own name may have a `#` in it.
    return sources?.has(withoutLeadingSlash(name))
      ? undefined
      : this.sourceAsset(devServer, withoutLeadingSlash(bare));
  }

  private sourceAsset(devServer: BaseUrl, path: string): Asset {
    const { sources, onMissing } = this.policy;
    if (onMissing === 'throw' || !sources || sources.has(path)) this.checkSource(path);
    else this.passThrough(path, () => `Unknown asset: ${sources.whyUnknown(path, 'file')}`);
    const asset = { url: devServer.urlOf(path), path };
    // A copied script is a classic one in a build, so it must be one here too.
    return sources?.isCopied(path) ? asset : { ...asset, module: true, isSource: true };
  }

  /** With no build, as in a test, a view must still render. */
  private unbuiltAsset(path: string): Asset {
    const module = isScriptSource(path) && !isScript(path);
    return { url: this.policy.base.urlOf(path), path, module, isSource: true };
  }
}

function omissionHint(snapshot: Snapshot, name: string): string {
  const isCode = /\.(?:[cm]?[jt]sx?|css)$/i.test(name);
  return snapshot.omissionHint && !isCode ? ` ${snapshot.omissionHint}` : '';
}

function buildError({ problems }: Snapshot): string {
  return ` The build is not ready: ${problems.find(makesBuildUnusable)!.message}`;
}
