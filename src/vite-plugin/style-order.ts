// In development, styles apply in the order of their imports. A bundler joins the stylesheets that the same entries use,
// wherever they come in that order, and Vite links a shared one last.

import { posix } from 'node:path';
import type { Rollup } from 'vite';
import { inImportOrder } from '../core/build/manifests/manifest.js';
import { isStylesheetSource } from '../core/text/media-type.js';

export class StyleOrder {
  /** The chunk for each stylesheet that must be kept apart from others with the same entries. */
  readonly chunkNames = new Map<string, string>();
  /** The stylesheets of each entry and lazy module, in the order of their imports. */
  private readonly lists = new Map<string, string[]>();

  constructor(modules: ReadonlyMap<string, Rollup.ModuleInfo>, entries: ReadonlySet<string>) {
    const importsOf = (id: string): readonly string[] => modules.get(id)?.importedIds ?? [];
    const pages: string[][] = [];
    const lazy: string[][] = [];
    for (const [id, { isEntry, dynamicImporters }] of modules) {
      const isPage = isEntry || entries.has(id);
      if (!isPage && dynamicImporters.length === 0) continue;
      const list = inImportOrder([id], importsOf).filter(isStyle);
      this.lists.set(id, list);
      (isPage ? pages : lazy).push(list);
    }
    const inPages = new Set(pages.flat());
    this.nameChunks([...pages, ...lazy.map((list) => list.filter((id) => !inPages.has(id)))]);
  }

  of(id: string | null): readonly string[] {
    return this.lists.get(id ?? '') ?? [];
  }

  /** A run is a series of stylesheets that always come together and in one order. Only a run may share a file. */
  private nameChunks(lists: readonly string[][]): void {
    const places = new Map<string, { users: string; before: Set<string | undefined> }>();
    for (const [user, list] of lists.entries()) {
      for (const [at, id] of list.entries()) {
        const { users = '', before = new Set<string | undefined>() } = places.get(id) ?? {};
        places.set(id, { users: `${users} ${user}`, before: before.add(list[at - 1]) });
      }
    }
    const runsByUsers = new Map<string, string[][]>();
    for (const [id, { users, before }] of places) {
      const runs = runsByUsers.get(users) ?? [];
      const last = runs.at(-1);
      if (last && before.size === 1 && before.has(last.at(-1))) last.push(id);
      else runs.push([id]);
      runsByUsers.set(users, runs);
    }
    const taken = new Set<string>();
    for (const run of [...runsByUsers.values()].filter((runs) => runs.length > 1).flat()) {
      let name = posix.parse(run[0]!.replace(/\?.*/s, '')).name;
      while (taken.has(name)) name += '_';
      taken.add(name);
      for (const id of run) this.chunkNames.set(id, name);
    }
  }
}

/** A component's styles have an id such as `App.vue?vue&type=style&lang.css`. One such as `a.css?inline` styles nothing. */
function isStyle(id: string): boolean {
  return isStylesheetSource(id.replaceAll('?', '/'));
}
