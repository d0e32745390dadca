// This folder writes the tags of a page. `TagWriter` is what the view helpers call, `TagPlanner` decides which tags a
// name needs, and `tag.ts` turns a tag into escaped text.

import type { AssetNames } from '../build/asset-names.js';
import type { Catalog } from '../build/catalog.js';
import { type ImportMap, importMapOf } from '../build/import-map.js';
import { type Asset, findAsset, type Snapshot } from '../build/snapshot.js';
import { readIntegritySync } from '../files/build-file.js';
import { AssetConfigError } from '../messages/errors.js';
import { memoize } from '../tasks/work.js';
import type { BaseUrl } from '../text/url-text.js';
import type { DevServerTags } from './dev-server.js';
import { addSvgAttributes, InlineContent } from './inline-content.js';
import { type JsxTag, toJsxTag } from './jsx-tag.js';
import { RenderedTags } from './rendered-tags.js';
import {
  attributesFor,
  type PageMemory,
  readTagOptions,
  selectTags,
  type TagAttributes,
  type TagOptions,
} from './tag-options.js';
import {
  isModule,
  mayReadNonceMeta,
  type Members,
  NONCE_META,
  type PlannedTag,
  TagPlanner,
} from './tag-planner.js';
import { type Attributes, renderTag, type Tag } from './tag.js';

export interface TagPolicy {
  readonly base: BaseUrl;
  readonly integrity: boolean;
  readonly devServer?: DevServerTags;
}

/** The tags for a name, with the HTML of the latest calls for that name. */
interface Plan {
  readonly members: Members;
  readonly tags: readonly PlannedTag[];
  readonly rendered: RenderedTags[];
}

/** With `onMissing: 'passthrough'`, views can ask for any number of names, so the cache needs a limit. */
const MAX_PLANS = 10_000;
/** Views ask for one name in a few ways, such as with `only` in the head and in the body. */
const MAX_RENDERINGS_PER_PLAN = 4;

/** Writes the tags of a page. */
export class TagWriter {
  private readonly integrityOf = memoize(readIntegritySync);
  private readonly inlined = new InlineContent();
  private readonly readsNonceMeta = memoize(mayReadNonceMeta);
  private readonly planner: TagPlanner;
  private plans = new Map<string, Plan>();
  private importMapJson?: string;
  private cachedSnapshot?: Snapshot;

  constructor(
    private readonly catalog: Catalog,
    private readonly names: AssetNames,
    private readonly policy: TagPolicy,
  ) {
    this.planner = new TagPlanner(names, policy.integrity ? this.integrityOf : undefined);
  }

  tags(name: string, attributes?: TagAttributes, page?: PageMemory): string {
    // The HTML is cached, except with a development server, or when `once` leaves out some of the tags.
    if (!this.policy.devServer) {
      const rendered = this.renderedFor(this.plan(name), attributes);
      const isPartlyWritten = attributes?.once && page && rendered.keys.some((key) => page.has(key));
      if (!isPartlyWritten) {
        if (page) for (const key of rendered.keys) page.add(key);
        return rendered.text(attributes);
      }
    }
    return this.elements(name, attributes, page).map(renderTag).join('\n');
  }

  tagList(name: string, attributes?: TagAttributes): JsxTag[] {
    return this.elements(name, attributes, undefined).map(toJsxTag);
  }

  preloadTags(name: string, attributes?: TagAttributes, page?: PageMemory): string {
    const options = readTagOptions(attributes);
    const asModules = options.attributes.type === 'module';
    const given = Object.fromEntries(
      Object.entries(options.attributes).filter(([key]) => !asModules || key !== 'type'),
    );
    const tags = this.planner.preloads(this.planner.members(this.snapshot(), name), asModules);
    return selectTags(tags, options, page)
      .map((tag) => renderTag(withAttributes(tag, given)))
      .join('\n');
  }

  inline(name: string, attributes?: TagAttributes, page?: PageMemory): string {
    const snapshot = this.snapshot();
    const { assets, imports } = this.planner.members(snapshot, name);
    const hasTags = assets.every((asset) => this.planner.sideOf(asset) !== 'other');
    if (hasTags && (this.policy.devServer || snapshot.isAbsent)) return this.tags(name, attributes, page);
    if (snapshot.isAbsent) return '';
    const options = readTagOptions(attributes);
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
      .map(({ asset, side }) => this.inlineOne(snapshot, asset, side, options.attributes))
      .join('\n');
  }

  importMap(): ImportMap {
    const integrityOf = ({ file }: Asset): string | undefined => file && this.integrityOf(file);
    return importMapOf(this.snapshot(), this.policy.base, this.policy.integrity ? integrityOf : undefined);
  }

  importMapTag(attributes?: TagAttributes, page?: PageMemory): string {
    const options = readTagOptions(attributes);
    if (selectTags([{ key: `import map ${this.policy.base.href}`, side: 'js' }], options, page).length === 0)
      return '';
    // This clears `importMapJson` if the build has changed.
    this.snapshot();
    this.importMapJson ??= JSON.stringify(this.importMap()).replaceAll('<', '\\u003c');
    const ours = { type: 'importmap' };
    return renderTag({
      element: 'script',
      attributes: { ...ours, ...options.attributes, ...ours },
      content: this.importMapJson,
    });
  }

  integrity(name: string): string {
    const snapshot = this.snapshot();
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
  ): string {
    const file = asset.file ?? this.policy.devServer?.sourceFileOf(asset.path);
    if (!file) throw asset.url.startsWith('/') ? this.names.notFound(snapshot, asset.path) : notLocal(asset);
    const content = this.inlined.of(snapshot, file, asset.url);
    if (side === 'other') return addSvgAttributes(content, attributes);
    if (side === 'css')
      return renderTag({ element: 'style', attributes: attributesFor('stylesheet', attributes), content });
    const ours = { type: isModule(asset) && 'module' };
    return renderTag({
      element: 'script',
      attributes: { ...ours, ...attributesFor('script', attributes) },
      content,
    });
  }

  private elements(name: string, given: TagAttributes | undefined, page: PageMemory | undefined): Tag[] {
    const plan = this.plan(name);
    const options = readTagOptions(given);
    const tags = selectTags(this.tagsWithNonceMeta(plan, options), options, page);
    const clientTags = this.policy.devServer?.clientTags(options, page) ?? [];
    return [...clientTags, ...tags.map((tag) => withAttributes(tag, options.attributes))];
  }

  private tagsWithNonceMeta({ members, tags }: Plan, { attributes }: TagOptions): readonly PlannedTag[] {
    // A development server's `clientTags` include the nonce's `<meta>` already.
    const needsMeta =
      typeof attributes.nonce === 'string' &&
      !this.policy.devServer &&
      [...members.assets, ...members.imports].some(
        ({ module, file }) => module && (!file || this.readsNonceMeta(file)),
      );
    return needsMeta ? [NONCE_META, ...tags] : tags;
  }

  private renderedFor(plan: Plan, given: TagAttributes | undefined): RenderedTags {
    for (const known of plan.rendered) if (known.fits(given)) return known;
    const options = readTagOptions(given);
    const tags = selectTags(this.tagsWithNonceMeta(plan, options), options, undefined);
    const keys = tags.map(({ key }) => key);
    const rendered = new RenderedTags(given, keys, (emptyNonce) => {
      const attributes = { ...options.attributes, ...emptyNonce };
      return tags.map((tag) => renderTag(withAttributes(tag, attributes))).join('\n');
    });
    if (plan.rendered.unshift(rendered) > MAX_RENDERINGS_PER_PLAN) plan.rendered.pop();
    return rendered;
  }

  private plan(name: string): Plan {
    const snapshot = this.snapshot();
    const known = this.plans.get(name);
    if (known) return known;
    const members = this.planner.members(snapshot, name);
    const plan = { members, tags: this.planner.tags(snapshot, members), rendered: [] };
    if (this.plans.size < MAX_PLANS) this.plans.set(name, plan);
    return plan;
  }

  /** The current build. Clears the caches when it has changed. */
  private snapshot(): Snapshot {
    const snapshot = this.catalog.current();
    if (snapshot !== this.cachedSnapshot) {
      this.cachedSnapshot = snapshot;
      this.plans = new Map();
      this.importMapJson = undefined;
    }
    return snapshot;
  }
}

function withAttributes(tag: PlannedTag, attributes: Attributes): Tag {
  return { element: tag.element, attributes: { ...tag.attributes, ...attributesFor(tag.role, attributes) } };
}

function notLocal({ url }: Asset): AssetConfigError {
  return new AssetConfigError(
    `The content of ${url} is on another server. Put a copy in the root, or link to it.`,
  );
}
