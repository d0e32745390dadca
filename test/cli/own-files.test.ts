// A command deletes and overwrites only what it wrote.
import { readdirSync, readFileSync, readlinkSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { brotliCompressSync, gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { startApp } from '../support/app.js';
import { folder, write } from '../support/files.js';
import { cli } from '../support/programs.js';

const rows = (year) => `${year},north,100\n`.repeat(100);
const RECORD = '.nestjs-assets-siblings';

async function compress(dir, ...flags) {
  const { code, stdout, stderr } = await cli(['compress', '.', '--json', ...flags], { cwd: dir });
  expect(code, stdout + stderr).toBe(0);
  return JSON.parse(stdout);
}

describe('compress', () => {
  test.each([
    ['a file that is worth compressing', rows(2025)],
    ['a file that is not', 'tiny'],
  ])("leaves a user's own compressed files beside %s, and names them", async (_, content) => {
    // These have the very settings of the command, so their bytes do not give them away.
    const own = {
      'data.csv.br': brotliCompressSync(rows(2024)),
      'data.csv.gz': gzipSync(rows(2024), { level: 9 }),
    };
    const dir = folder({ 'data.csv': content, ...own });
    expect(await compress(dir)).toMatchObject({ written: 0, removed: 0, leftAlone: Object.keys(own) });
    for (const [name, bytes] of Object.entries(own)) expect(readFileSync(join(dir, name))).toEqual(bytes);
    expect((await cli(['compress', '.'], { cwd: dir })).stdout).toContain('data.csv.gz is left as it is');
  });

  test('does not take over a file that matched for a time, or one that replaced its own', async () => {
    const dir = folder({ 'a.csv': rows(2024), 'a.csv.gz': gzipSync(rows(2024)), 'b.csv': rows(2024) });
    expect(await compress(dir)).toMatchObject({ written: 3, upToDate: 1 });
    write(dir, { 'a.csv': rows(2025), 'b.csv.gz': gzipSync(rows(2023)) });
    expect(await compress(dir)).toMatchObject({ written: 1, leftAlone: ['a.csv.gz', 'b.csv.gz'] });
    const unpacked = (name) => String(gunzipSync(readFileSync(join(dir, name))));
    expect([unpacked('a.csv.gz'), unpacked('b.csv.gz')]).toEqual([rows(2024), rows(2023)]);
  });

  test('leaves a file that --ignore hides, and a link that leads out of the folder', async () => {
    const dir = folder({ 'data.csv': rows(2025), 'data.csv.gz': 'mine' });
    const outside = join(folder({ 'old.br': 'old' }), 'old.br');
    symlinkSync(outside, join(dir, 'data.csv.br'));
    expect(await compress(dir, '--ignore', '**/*.gz')).toMatchObject({ written: 0 });
    expect(readFileSync(join(dir, 'data.csv.gz'), 'utf8')).toBe('mine');
    expect(readlinkSync(join(dir, 'data.csv.br'))).toBe(outside);
  });

  test('keeps a record that outlasts a run with --ignore, forgets deleted files, and is never served', async () => {
    const dir = folder({ 'a.csv': rows(2024), 'deep/b c.csv': rows(2024) });
    await compress(dir);
    for (const name of ['a.csv', 'a.csv.br', 'a.csv.gz']) rmSync(join(dir, name));
    await compress(dir, '--ignore', 'deep/**');
    write(dir, { 'deep/b c.csv': rows(2025) });
    expect(await compress(dir)).toMatchObject({ written: 2, leftAlone: [] });
    expect(readFileSync(join(dir, RECORD), 'utf8')).toMatch(
      /^\w+ {2}deep\/b c.csv.br\n\w+ {2}deep\/b c.csv.gz\n$/,
    );
    const { get, warnings } = await startApp('express', { root: dir });
    expect(warnings).toEqual([]);
    expect((await get(`/assets/${RECORD}`)).status).toBe(404);
  });
});

describe('manifest', () => {
  test('replaces its own after the files change, whatever their names and the ends of its lines', async () => {
    const dir = folder({ 'a?b.js': 'a', 'é "1".js': 'e', 404: 'page', 5: 'five' });
    const read = () => readFileSync(join(dir, 'manifest.json'), 'utf8');
    await cli(['manifest', dir]);
    write(dir, { 'manifest.json': read().replaceAll('\n', '\r\n'), 'new.js': 'new' });
    expect(await cli(['manifest', dir])).toMatchObject({ code: 0 });
    expect(read()).toContain('new.js');
  });
});

test('archive prune deletes nothing until it is told both how many builds and how many days to keep', async () => {
  const store = folder();
  await cli(['archive', 'publish', '--store', store, '--root', folder({ 'a.js': 'a' })]);
  const stored = () => readdirSync(store, { recursive: true }).sort();
  const before = stored();
  const prune = (...flags) => cli(['archive', 'prune', '--store', store, ...flags]);
  for (const flags of [[], ['--keep-builds', '0'], ['--keep-days', '0']])
    expect(await prune(...flags)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('Give both --keep-builds and --keep-days'),
    });
  expect(stored()).toEqual(before);
  expect((await prune('--keep-builds', '0', '--keep-days', '0')).stdout).toContain('Deleted 1 build');
});
