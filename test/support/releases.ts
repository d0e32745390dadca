import { ScopedStore, listScopes } from '../../src/features/archive/scoped-store.js';
import { partsOf } from '../../src/features/archive/build-index.js';
import { digest, folder } from './files.js';

/** A folder whose `app.js` differs in each release, and whose `lib.js` does not. */
export function release(name, files = {}) {
  return folder({ 'app.js': `app ${name}`, 'lib.js': 'lib', ...files });
}

export const appUrl = (name) => `/assets/app.${digest(`app ${name}`, 8)}.js`;

/** Records a store's calls. `before(method, key)` may delay or fail one. */
export function watched(store, before: any = () => {}) {
  const calls: string[] = [];
  const wrap =
    (method) =>
    async (key, ...rest) => {
      calls.push(`${method} ${key}`);
      await before(method, String(key));
      return store[method](key, ...rest);
    };
  return { calls, put: wrap('put'), get: wrap('get'), list: wrap('list'), delete: wrap('delete') };
}

/** Waits for the calls to the store that an app goes on making in the background after it has started. */
export async function archiveIdle({ assets }) {
  const archive = assets.runtime.features.archive.started;
  await archive.whenIdle();
  await archive.archived.load();
}

export async function keysIn(store, part) {
  return (await store.list('nestjs-assets/'))
    .map(({ key }) => key)
    .filter((key) => key.includes(`/${part}/`));
}

/** The `app.js` of each visible build. Throws if one of them lacks an object. */
export async function wholeBuilds(store) {
  const found: string[] = [];
  for (const scope of await listScopes(store)) {
    const scoped = new ScopedStore(store, scope);
    for (const id of await scoped.listBuilds()) {
      try {
        found.push(...(await readWhole(scoped, id)));
      } catch (error) {
        // A running instance may prune it as we read. Its index goes first, so one that stays is in error.
        if ((await scoped.listBuilds()).has(id)) throw error;
      }
    }
  }
  return found.sort();
}

async function readWhole(scoped, id) {
  const index = await scoped.readIndex(id);
  if (typeof index === 'string') throw new Error(`The index of ${id} is ${index}`);
  const names: string[] = [];
  for (const file of index.files) {
    for (const part of partsOf(file)) {
      const bytes = await scoped.get('objects', part.digest);
      if (!bytes || digest(bytes) !== part.digest) throw new Error(`${id} lacks ${file.path}`);
      if (file.path.startsWith('app.')) names.push(bytes.toString().slice('app '.length));
    }
  }
  return names;
}
