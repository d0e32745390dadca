// This folder writes the tags of a page. `TagWriter` is what the view helpers call, `TagPlanner` decides which tags a
// name needs, and `tag.ts` turns a tag into escaped text.

import type { AssetNames } from '../build/asset-names.js';
import type { Catalog } from '../build/catalog.js';
import { type ImportMap, importMapOf } from '../build/import-map.js';
import { type Asset, findAsset, type Snapshot } from '../build/snapshot.js';
import { readIntegritySync } from '../files/build-file.js';
import { AssetConfigError } from '../messages/errors.js';
import { memoize } from '../tasks/memoize.js';
import { atOrigin, type BaseUrl } from '../text/url-text.js';
import type { DevServerTags } from './dev-server.js';
import { addSvgAttributes, InlineContent } from './inline-content.js';
import { type JsxTag, toJsxTag } from './jsx-tag.js';
import type { PageMemory } from './page-memory.js';
import { attributesFor, readTagOptions, selectTags, type TagAttributes } from './tag-options.js';
import { isModule, type Members, type PlannedTag, TagPlanner } from './tag-planner.js';
import { type Attributes, renderTag, type Tag, withMore } from './tag.js';

export interface TagPolicy {
  readonly base: BaseUrl;
  readonly integrity: boolean;
  readonly devServer?: DevServerTags;
  /** Goes before each URL that has no origin, for a page that is not served from ours. */
  readonly origin?: string;
  /** The tags that pass a page's nonce on to a bundler's code in these files. */
  readonly nonceTagsFor?: (members: Members) => PlannedTag[];
}

interface Plan {
  readonly members: Members;
  readonly planned: readonly PlannedTag[];
}

/** Views may ask for endless new names. */
const MOST_PLANS = 1000;
const PATH_IN_JSON = /(?<=")\/(?!\/)/g;

/** Writes the tags of a page. */
export class TagWriter {
  private readonly integrityOf = memoize(readIntegritySync);
  private readonly inlined = new InlineContent();
  private readonly planner: TagPlanner;
  private readonly plansOf = memoize<Snapshot, Map<string, Plan>>(() => new Map());
  private readonly importMapJsonOf = memoize((snapshot: Snapshot) =>
    JSON.stringify(this.importMap(snapshot))
      .replace(PATH_IN_JSON, (slash) => atOrigin(this.policy.origin, slash))
      .replaceAll('<', '\\u003c'),
  );

  constructor(
    private readonly catalog: Catalog,
    private readonly names: AssetNames,
    private readonly policy: TagPolicy,
  ) {
    this.planner = new TagPlanner(names, policy.integrity ? this.integrityOf : undefined);
  }

  tags(name: string, attributes?: TagAttributes, page?: PageMemory): string {
    return this.elements(name, attributes, page)
      .map((tag) => this.render(tag, page))
      .join('\n');
  }

  tagList(name: string, attributes?: TagAttributes): JsxTag[] {
    return this.elements(name, attributes, undefined).map(toJsxTag);
  }

  preloadTags(name: string, attributes?: TagAttributes, page?: PageMemory): string {
    const options = readTagOptions(attributes, page);
    const asModules = options.attributes.type === 'module';
    const given = Object.fromEntries(
      Object.entries(options.attributes).filter(([key]) => !asModules || key !== 'type'),
    );
    const tags = this.planner.preloads(this.planner.members(this.catalog.current(), name), asModules);
    return selectTags(tags, options, page)
      .map((tag) => this.render(withAttributes(tag, given), page))
      .join('\n');
  }

  inline(name: string, attributes?: TagAttributes, page?: PageMemory): string {
    const snapshot = this.catalog.current();
    const { assets, imports } = this.planner.members(snapshot, name);
    const hasTags = assets.every((asset) => this.planner.sideOf(asset) !== 'other');
    if (hasTags && (this.policy.devServer || snapshot.isAbsent)) return this.tags(name, attributes, page);
    if (snapshot.isAbsent) return '';
    // An SVG takes no nonce.
    const options = readTagOptions(attributes, hasTags ? page : undefined);
    if (imports.length > 0 && options.only !== 'css') {
      throw new AssetConfigError(
        `"${name}" cannot be inlined: it imports other modules by relative path. Write its tags instead, or pass only: "css".`,
      );
    }
    if (assets.some(({ legacy }) => legacy)) {
      throw new AssetConfigError(
        `"${name}" cannot be inlined: SystemJS loads a legacy script by its URL. Write its tags instead.`,
      );
    }
    const parts = assets.map((asset) => ({ asset, key: asset.url, side: this.planner.sideOf(asset) }));
    return selectTags(parts, options, page)
      .map(({ asset, side }) => this.inlineOne(snapshot, asset, side, options.attributes, page))
      .join('\n');
  }

  importMap(snapshot: Snapshot = this.catalog.current()): ImportMap {
    const integrityOf = ({ file }: Asset): string | undefined => file && this.integrityOf(file);
    return importMapOf(snapshot, this.policy.base, this.policy.integrity ? integrityOf : undefined);
  }

  importMapTag(attributes?: TagAttributes, page?: PageMemory): string {
    const options = readTagOptions(attributes, page);
    if (selectTags([{ key: `import map ${this.policy.base.href}`, side: 'js' }], options, page).length === 0)
      return '';
    const ours = { type: 'importmap' };
    return renderTag({
      element: 'script',
      attributes: { ...ours, ...options.attributes, ...ours },
      content: this.importMapJsonOf(this.catalog.current()),
    });
  }

  integrity(name: string): string {
    const snapshot = this.catalog.current();
    this.names.checkSource(name);
    // A development server compiles files anew at each edit. An empty value turns the check off.
    if (this.policy.devServer || snapshot.isAbsent) return '';
    const asset = findAsset(snapshot, name);
    if (!asset) throw this.names.notFound(snapshot, name);
    if (!asset.file) throw notLocal(asset);
    return this.integrityOf(asset.file);
  }

  private inlineOne(
    snapshot: Snapshot,
    asset: Asset,
    side: PlannedTag['side'],
    attributes: Attributes,
    page: PageMemory | undefined,
  ): string {
    const file = asset.file ?? this.policy.devServer?.sourceFileOf(asset.path);
    if (!file) throw withoutContent(this.names, snapshot, asset);
    const content = this.inlined.of(snapshot, file, atOrigin(this.policy.origin, asset.url));
    if (side === 'other') return addSvgAttributes(content, attributes);
    if (side === 'css')
      return this.render(
        { element: 'style', attributes: attributesFor('stylesheet', attributes), content },
        page,
      );
    const ours = { type: isModule(asset) && 'module' };
    return renderTag({
      element: 'script',
      attributes: { ...ours, ...attributesFor('script', attributes) },
      content,
    });
  }

  private render(given: Tag, page: PageMemory | undefined): string {
    const tag = page?.withRightNonce(given) ?? given;
    const { origin } = this.policy;
    const urlName = tag.element === 'script' ? 'src' : 'href';
    const url = tag.attributes[urlName];
    if (origin === undefined || typeof url !== 'string') return renderTag(tag);
    return renderTag(withMore(tag, { [urlName]: atOrigin(origin, url) }));
  }

  private planOf(name: string): Plan {
    const snapshot = this.catalog.current();
    const plans = this.plansOf(snapshot);
    const known = plans.get(name);
    if (known) return known;
    const members = this.planner.members(snapshot, name);
    const plan = { members, planned: this.planner.tags(snapshot, members) };
    // A development server's files change with no new snapshot.
    if (!this.policy.devServer && plans.size < MOST_PLANS) plans.set(name, plan);
    return plan;
  }

  private elements(name: string, given: TagAttributes | undefined, page: PageMemory | undefined): Tag[] {
    const { devServer, nonceTagsFor } = this.policy;
    const { members, planned } = this.planOf(name);
    const options = readTagOptions(given, page);
    // A development server's `clientTags` pass the nonce on already.
    const needsNonceTags = nonceTagsFor && !devServer && typeof options.attributes.nonce === 'string';
    const tags = selectTags(needsNonceTags ? [...nonceTagsFor(members), ...planned] : planned, options, page);
    const clientTags = devServer?.clientTags(options, page, members) ?? [];
    return [...clientTags, ...tags.map((tag) => withAttributes(tag, options.attributes))];
  }
}

function withAttributes(tag: PlannedTag, attributes: Attributes): Tag {
  return withMore(tag, attributesFor(tag.role, attributes));
}

/** The error for a call that needs the bytes of an asset that has a URL and no file. */
export function withoutContent(names: AssetNames, snapshot: Snapshot, asset: Asset): Error {
  return asset.url.startsWith('/') ? names.notFound(snapshot, asset.path) : notLocal(asset);
}

function notLocal({ url }: Asset): AssetConfigError {
  return new AssetConfigError(
    `The content of ${url} is on another server. Put a copy in the root, or link to it.`,
  );
}
