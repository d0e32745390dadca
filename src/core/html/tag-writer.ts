// This folder writes the tags of a page. `TagWriter` is what the view helpers call, `TagPlanner` decides which tags a
// name needs, and `tag.ts` turns a tag into escaped text.

import type { AssetNames } from '../build/asset-names.js';
import type { Catalog } from '../build/catalog.js';
import { type ImportMap, importMapOf } from '../build/import-map.js';
import { type Asset, findAsset, type Snapshot } from '../build/snapshot.js';
import { readIntegritySync } from '../files/build-file.js';
import { AssetConfigError } from '../messages/errors.js';
import { memoize } from '../tasks/memoize.js';
import type { BaseUrl } from '../text/url-text.js';
import type { DevServerTags } from './dev-server.js';
import { addSvgAttributes, InlineContent } from './inline-content.js';
import { type JsxTag, toJsxTag } from './jsx-tag.js';
import {
  attributesFor,
  type PageMemory,
  readTagOptions,
  selectTags,
  type TagAttributes,
} from './tag-options.js';
import { isModule, type Members, type PlannedTag, TagPlanner } from './tag-planner.js';
import { type Attributes, renderTag, type Tag } from './tag.js';

export interface TagPolicy {
  readonly base: BaseUrl;
  readonly integrity: boolean;
  readonly devServer?: DevServerTags;
  /** The tags that pass a page's nonce on to a bundler's code in these files. */
  readonly nonceTagsFor?: (members: Members) => PlannedTag[];
}

/** Writes the tags of a page. */
export class TagWriter {
  private readonly integrityOf = memoize(readIntegritySync);
  private readonly inlined = new InlineContent();
  private readonly planner: TagPlanner;
  private readonly importMapJsonOf = memoize((snapshot: Snapshot) =>
    JSON.stringify(this.importMap(snapshot)).replaceAll('<', '\\u003c'),
  );

  constructor(
    private readonly catalog: Catalog,
    private readonly names: AssetNames,
    private readonly policy: TagPolicy,
  ) {
    this.planner = new TagPlanner(names, policy.integrity ? this.integrityOf : undefined);
  }

  tags(name: string, attributes?: TagAttributes, page?: PageMemory): string {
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
    const tags = this.planner.preloads(this.planner.members(this.catalog.current(), name), asModules);
    return selectTags(tags, options, page)
      .map((tag) => renderTag(withAttributes(tag, given)))
      .join('\n');
  }

  inline(name: string, attributes?: TagAttributes, page?: PageMemory): string {
    const snapshot = this.catalog.current();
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

  importMap(snapshot: Snapshot = this.catalog.current()): ImportMap {
    const integrityOf = ({ file }: Asset): string | undefined => file && this.integrityOf(file);
    return importMapOf(snapshot, this.policy.base, this.policy.integrity ? integrityOf : undefined);
  }

  importMapTag(attributes?: TagAttributes, page?: PageMemory): string {
    const options = readTagOptions(attributes);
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
    const { devServer, nonceTagsFor } = this.policy;
    const snapshot = this.catalog.current();
    const members = this.planner.members(snapshot, name);
    const planned = this.planner.tags(snapshot, members);
    const options = readTagOptions(given);
    // A development server's `clientTags` pass the nonce on already.
    if (nonceTagsFor && !devServer && typeof options.attributes.nonce === 'string')
      planned.unshift(...nonceTagsFor(members));
    const tags = selectTags(planned, options, page);
    const clientTags = devServer?.clientTags(options, page) ?? [];
    return [...clientTags, ...tags.map((tag) => withAttributes(tag, options.attributes))];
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
