import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { DirectoryStore } from '../../src/index.js';
import { folder } from '../support/files.js';
import { unpacked } from '../support/installed.js';
import { startSite } from './scenario.js';
import { answersFor, each, filesIn } from './served-files.js';

const HAND_NAMED = ['favicon.ico', 'img/directus-white.png', 'index.html'];

describe('the published build of @directus/app, which has no manifest', () => {
  let root: string;
  let hashed: string[];
  beforeAll(() => {
    root = join(unpacked('published-directus', '@directus/app@17.1.1'), 'dist');
    // Vite named all that is in this folder, and nothing outside it.
    hashed = filesIn(root).filter((path) => path.startsWith('assets/'));
    expect(hashed).toHaveLength(398);
    expect(filesIn(root)).toEqual([...hashed, ...HAND_NAMED]);
  });

  test('no hand-named file is immutable', async () => {
    expect(await answersFor(await startSite(root), root, HAND_NAMED)).toEqual(
      each(HAND_NAMED, 'private, no-cache'),
    );
  });

  test('a release with none of them serves every hashed file from the archive', async () => {
    const archive = { store: new DirectoryStore(folder()) };
    await (await startSite(root, { archive })).close();
    const site = await startSite(folder({ 'index.html': '<h1>Next</h1>' }), { archive });
    expect(await answersFor(site, root, hashed)).toEqual(
      each(hashed, expect.stringMatching(/no-cache|immutable|stale-while-revalidate/)),
    );
  });
});
