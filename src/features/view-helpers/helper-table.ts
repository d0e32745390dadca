import type { TagWriter } from '../../core/html/tag-writer.js';
import type { PageMemory, TagAttributes } from '../../core/html/tag-options.js';

/** What a template can call, whatever its engine. */
export interface Helper {
  readonly name: string;
  readonly takesName: boolean;
  /** Whether it takes attributes and gives HTML, which the engine must not escape. */
  readonly isMarkup: boolean;
  run(asset: string, attributes: TagAttributes | undefined, page: PageMemory | undefined): unknown;
}

export interface AssetValues {
  url(name: string): string;
  urls(bundle: string): string[];
  integrity(name: string): string;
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
    value('url', (name) => values.url(name)),
    value('urls', (name) => values.urls(name)),
    value('integrity', (name) => values.integrity(name)),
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
  return Object.fromEntries(
    Object.entries(object).map(([key, value]) => [key, change(value)]),
  ) as TagAttributes;
}
