import type { ImageAttributes } from '../../core/html/image-writer.js';
import type { PageMemory } from '../../core/html/page-memory.js';
import type { TagWriter } from '../../core/html/tag-writer.js';
import type { TagAttributes } from '../../core/html/tag-options.js';

/** What a template can call, whatever its engine. */
export interface Helper {
  readonly name: string;
  readonly takesName: boolean;
  /** Whether it gives HTML, which the engine must not escape. */
  readonly isMarkup: boolean;
  run(asset: string, attributes: TagAttributes | undefined, page: PageMemory | undefined): unknown;
}

/** What needs to know nothing of a render. */
export interface AssetValues {
  url(name: string, options?: { readonly fallback?: string }): string;
  urls(bundle: string): string[];
  integrity(name: string): string;
  image(name: string, attributes?: ImageAttributes): string;
}

export type AssetMarkup = Pick<TagWriter, 'tags' | 'preloadTags' | 'inline' | 'importMapTag'>;

export function helperTable(prefix: string, values: AssetValues, pages: AssetMarkup): Helper[] {
  const value = (suffix: string, run: Helper['run']): Helper => ({
    name: `${prefix}_${suffix}`,
    takesName: true,
    isMarkup: false,
    run,
  });
  const markup = (suffix: string, run: Helper['run']): Helper => ({ ...value(suffix, run), isMarkup: true });
  return [
    value('url', (name, options) => values.url(name, options as ImageAttributes)),
    value('urls', (name) => values.urls(name)),
    value('integrity', (name) => values.integrity(name)),
    markup('image', (name, attributes) => values.image(name, attributes)),
    markup('tags', (name, attributes, page) => pages.tags(name, attributes, page)),
    markup('preload', (name, attributes, page) => pages.preloadTags(name, attributes, page)),
    markup('inline', (name, attributes, page) => pages.inline(name, attributes, page)),
    {
      ...markup('import_map', (_name, attributes, page) => pages.importMapTag(attributes, page)),
      takesName: false,
    },
  ];
}

export function hasMethods(value: unknown, ...names: string[]): boolean {
  return names.every((name) => typeof (value as Record<string, unknown> | null)?.[name] === 'function');
}

export function mapValues(object: object, change: (value: unknown) => unknown): TagAttributes {
  const mapped: Record<string, unknown> = {};
  for (const [key, value] of Object.entries(object)) mapped[key] = change(value);
  return mapped as TagAttributes;
}
