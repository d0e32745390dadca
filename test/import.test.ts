import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, sep } from 'node:path';
import { describe, expect, test } from 'vitest';
import { PROJECT } from './support/files.js';
import { run } from './support/programs.js';

const require = createRequire(import.meta.url);
const textOf = (paths) => paths.map((path) => readFileSync(path, 'utf8')).join('\n');
const classesIn = (paths) =>
  [...textOf(paths).matchAll(/^(?:export |(?:var|let|const) ([\w$]+) = )?class\b ?([\w$]*)/gm)].map(
    ([, variable, name]) => (name && name !== 'extends' ? name : variable),
  );
const scriptsIn = (dir) =>
  readdirSync(join(PROJECT, dir), { recursive: true, encoding: 'utf8' })
    .filter((path) => path.endsWith('.js'))
    .map((path) => join(PROJECT, dir, path));

describe.each(['esm', 'cjs'])('the %s build', (format) => {
  const dist = join(PROJECT, 'dist', format);

  test('an import loads a few files of ours, and neither the archive, Vite nor a parser', async () => {
    const probe = join(PROJECT, 'test/support/import-probe.js');
    const { stdout, stderr } = await run(process.execPath, [probe, join(dist, 'index.js'), 'files']);
    expect(stderr).toBe('');
    const files = JSON.parse(stdout);
    expect(files.filter((path) => !path.startsWith(dist + sep))).toEqual([]);
    expect(files.length).toBeLessThanOrEqual(12);

    const loaded = classesIn(files);
    const lazy = classesIn([
      ...scriptsIn('dist/modules/features/archive'),
      ...scriptsIn('dist/modules/features/vite'),
    ]);
    expect(loaded).toContain('AssetEnvironment');
    expect(lazy.filter((name) => loaded.includes(name))).toEqual(['DirectoryStore']);
  });

  test('classes keep their names, for stack traces and for Nest', () => {
    const written = classesIn(scriptsIn('dist/modules'));
    expect(classesIn(scriptsIn(`dist/${format}`)).filter((name) => !written.includes(name))).toEqual([]);
  });
});

test('both entries of the CommonJS build share their error classes', () => {
  const { AssetConfigError } = require(join(PROJECT, 'dist/cjs/index.js'));
  const { S3Store } = require(join(PROJECT, 'dist/cjs/s3.js'));
  expect(() => new S3Store({})).toThrow(AssetConfigError);
});
