// The pages by which visitors enter a site are its front page and its fallbacks. A rebuild deletes them before it writes
// new ones, so they are held in memory, with the hashed files that they load.

import { getInAnyUnicodeForm, type Route } from '../../core/build/snapshot.js';
import { type BuildFile, readServedBytesSync } from '../../core/files/build-file.js';
import type { Work } from '../../core/tasks/work.js';
import { outlineOf } from './html-outline.js';
import { loadsOf, type SiteFacts } from './site-checks.js';
import type { SitePages } from './site-pages.js';

const MOST_BYTES_HELD = 8 * 1024 * 1024;

export function entrancesOf(pages: SitePages, { files, topNames }: SiteFacts): BuildFile[] {
  const paths = [...pages.fallbacks, pages.present('index.html')].filter((path) => path !== undefined);
  if (paths.length === 0)
    paths.push(...[...topNames].flatMap((name) => pages.shellOfSubApp(`${name}/`) ?? []));
  return [...new Set(paths)].flatMap((path) => files.get(path) ?? []);
}

export function* holdInMemory(
  entrances: readonly BuildFile[],
  routes: ReadonlyMap<string, Route>,
  site: SiteFacts,
): Work<void> {
  const wanted = new Set(entrances);
  let room = MOST_BYTES_HELD;
  // A set's iterator also visits what is added on the way.
  for (const file of wanted) {
    if (file.size > room) continue;
    room -= file.size;
    file.bytes = readServedBytesSync(file);
    const loads = entrances.includes(file) ? loadsOf(file, outlineOf(file.bytes.toString()), site) : [];
    for (const { name = '' } of loads) {
      const route = getInAnyUnicodeForm(routes, name);
      if (route?.naming === 'fingerprinted') wanted.add(route.file);
    }
    yield;
  }
}
