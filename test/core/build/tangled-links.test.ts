import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { load } from '../../support/app.js';
import { folder } from '../../support/files.js';

const numbers = (count) => Array.from({ length: count }, (_, n) => n);

function linkedFolders(count) {
  const root = folder(Object.fromEntries(numbers(count).map((n) => [`d${n}/a.txt`, `${n}`])));
  for (const from of numbers(count))
    for (const to of numbers(count))
      if (from !== to) symlinkSync(`../d${to}`, join(root, `d${from}/to${to}`));
  return root;
}

it('refuses ten folders that each link to the other nine, and names a link', async () => {
  await expect(load({ root: linkedFolders(10) })).rejects.toThrow(/d\d\/to\d is a link .* Remove the links/);
});

it('serves a few folders that link to each other', async () => {
  const assets = await load({ root: linkedFolders(3) });
  expect(assets.url('d0/to1/to2/a.txt')).toMatch(/^\/assets\/d0\/to1\/to2\/a\.\w+\.txt$/);
});

it('serves one folder under the names of many links', async () => {
  const root = folder({ 'en/a.txt': 'a' });
  for (const n of numbers(300)) symlinkSync('en', join(root, `locale${n}`));
  expect((await load({ root })).url('locale299/a.txt')).toMatch(/^\/assets\/locale299\/a\.\w+\.txt$/);
});
