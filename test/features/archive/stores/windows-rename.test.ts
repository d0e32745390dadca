// Windows is played by a `rename` that fails as it does there while the target is open.
import { readdirSync, readFileSync } from 'node:fs';
import { rename } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { DirectoryStore } from '../../../../src/features/archive/stores/directory-store.js';
import { replaceFile } from '../../../../src/core/files/replace-file.js';
import { folder } from '../../../support/files.js';

vi.mock('node:fs/promises', async (original) => {
  const real = await original<any>();
  return { ...real, rename: vi.fn(real.rename) };
});

function failOn(platform, codes) {
  const real = Object.getOwnPropertyDescriptor(process, 'platform')!;
  Object.defineProperty(process, 'platform', { value: platform });
  for (const code of codes) vi.mocked(rename).mockRejectedValueOnce(Object.assign(new Error(code), { code }));
  onTestFinished(() => {
    Object.defineProperty(process, 'platform', real);
    vi.mocked(rename).mockReset();
  });
}
const filesIn = (dir) => readdirSync(dir).map((name) => [name, readFileSync(join(dir, name), 'utf8')]);
const NEW = Buffer.from('new');

describe.each([
  ['DirectoryStore', (dir) => new DirectoryStore(dir).put('a', NEW)],
  ['the command line', (dir) => replaceFile(join(dir, 'a'), (write) => write(NEW).then(() => true))],
])('%s', (_, replace) => {
  test('replaces a file on Windows once it is closed', async () => {
    const dir = folder({ a: 'old' });
    failOn('win32', ['EPERM', 'EACCES', 'EBUSY']);
    await replace(dir);
    expect(filesIn(dir)).toEqual([['a', 'new']]);
  });

  test.each([
    ['win32', 'EPERM', 7],
    ['win32', 'ENOSPC', 1],
    ['linux', 'EPERM', 1],
  ])('on %s gives up on %s at try %i, and leaves the old file', async (platform, code, tries) => {
    const dir = folder({ a: 'old' });
    failOn(platform, Array(20).fill(code));
    await expect(replace(dir)).rejects.toMatchObject({ code });
    expect([filesIn(dir), vi.mocked(rename).mock.calls.length]).toEqual([[['a', 'old']], tries]);
  });
});
