import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { AssetsModule } from '../../src/index.js';
import { load, startApp } from '../support/app.js';
import { folder, PROJECT } from '../support/files.js';

test.each([
  ['rootPath', 'root'],
  ['serveRoot', 'baseUrl'],
  ['prefix', 'baseUrl'],
  ['exclude', 'site.exclude'],
  ['renderPath', 'site'],
  ['serveStaticOptions', 'headers'],
  ['setHeaders', 'headers'],
])('the option %s points to %s, however the options are given', async (name, ours) => {
  const options: any = { [name]: 'public' };
  const message = `"${name}" belongs to another static file server. Use "${ours}"`;
  await expect(load(options)).rejects.toThrow(message);
  await expect(startApp('express', options)).rejects.toThrow(message);
  const imports = [AssetsModule.forRootAsync({ useFactory: () => options })];
  await expect(startApp('express', undefined, { imports })).rejects.toThrow(message);
  expect(() => AssetsModule.forRootAsync(options)).toThrow(message);
});

test("each option in the manual's tables for serve-static gets advice", async () => {
  const page = readFileSync(join(PROJECT, 'docs/migrating.md'), 'utf8');
  const cells = page
    .slice(page.indexOf('### The options'), page.indexOf('## From h-assets'))
    .match(/^\|[^|]*/gm)!;
  const names = cells.flatMap((cell) => [...cell.matchAll(/`(\w+)`/g)].map((match) => match[1]));
  expect(names).toContain('maxAge');
  for (const name of names.filter((one) => !['forRootAsync', 'immutable'].includes(one)))
    await expect(load({ root: folder(), [name]: true })).rejects.toThrow('another static file server');
});
