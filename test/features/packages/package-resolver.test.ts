import { readdirSync, readFileSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, relative } from 'node:path';
import { build } from 'esbuild';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { exportedPaths } from '../../../src/features/packages/package-exports.js';
import {
  packageNameOf,
  PackageResolver,
  Unresolved,
} from '../../../src/features/packages/package-resolver.js';
import { folder, write } from '../../support/files.js';

const MODULES = realpathSync(join(import.meta.dirname, '../../../node_modules'));
const jsonOf = (name) => JSON.parse(readFileSync(join(MODULES, name, 'package.json'), 'utf8'));
const foldersIn = (path) => readdirSync(join(MODULES, path)).filter((name) => name[0] !== '.');

test('any exports lead where they do in Node', () => {
  const { target } = fc.letrec((tie) => ({
    target: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom('./1.js', './2.js', './3/*.js', null),
      fc.array(fc.oneof(tie('target'), fc.constant('../1.js')), { maxLength: 2 }),
      fc.dictionary(fc.constantFrom('import', 'worker', 'default'), tie('target')),
    ),
  }));
  const maps = fc.dictionary(fc.constantFrom('./a/b', './*', './a/*', './a*', './*/b', './a/*b'), target, {
    minKeys: 1,
  });
  const dir = realpathSync(folder());
  const { resolve } = createRequire(join(dir, 'main.js'));
  fc.sample(maps, { seed: 1, numRuns: 200 }).forEach((exports, at) => {
    const home = join(dir, 'node_modules', `p${at}`);
    // To `require`, its own condition is what `import` is to us.
    write(home, { 'package.json': JSON.stringify({ exports }).replaceAll('"import"', '"require"') });
    for (const subpath of ['a/b', 'a/cb', 'c/b', 'ac']) {
      let expected;
      try {
        resolve(`p${at}/${subpath}`);
      } catch (error) {
        // No target exists, so Node names the one that it chose.
        expected = error.code === 'MODULE_NOT_FOUND' ? join(/'(.*?)'/.exec(error.message)[1]) : undefined;
      }
      const [path] = exportedPaths(exports, `./${subpath}`);
      expect(path && join(home, path), `${subpath} in ${JSON.stringify(exports)}`).toBe(expected);
    }
  });
});

test('the entry points of our own node_modules resolve as they do in esbuild', async () => {
  const names = foldersIn('.').flatMap((name) =>
    name[0] === '@' ? foldersIn(name).map((inner) => `${name}/${inner}`) : name,
  );
  const specifiers = names.flatMap((name) => {
    const { exports } = jsonOf(name);
    const subpaths = Object.keys(exports ?? {}).filter((key) => /^\.\/[^*]*[^*/]$/.test(key));
    return [name, ...subpaths.map((key) => name + key.slice(1))];
  });
  const resolveDir = dirname(MODULES);
  let theirs;
  const setup = (esbuild) =>
    esbuild.onStart(async () => {
      theirs = await Promise.all(
        specifiers.map((specifier) => esbuild.resolve(specifier, { kind: 'import-statement', resolveDir })),
      );
    });
  await build({
    stdin: { contents: '' },
    write: false,
    bundle: true,
    platform: 'browser',
    conditions: ['module', 'production'],
    mainFields: ['browser', 'module', 'main'],
    plugins: [{ name: 'resolve', setup }],
  });

  const resolver = new PackageResolver();
  const ours = (specifier) => {
    try {
      return resolver.bare(specifier, { name: '', folder: resolveDir, json: {} })[0].diskPath;
    } catch (error) {
      if (error instanceof Unresolved) return '';
      throw error;
    }
  };
  const short = (path) => path && relative(MODULES, path);
  const differences = specifiers
    .map((specifier, at) => [specifier, short(ours(specifier)), short(theirs[at].path)])
    .filter(([, own, other]) => own !== other);
  expect(theirs.filter(({ path }) => path).length).toBeGreaterThan(500);
  // We add the extension that a key of `browser` or a target of `exports` lacks, where esbuild may not.
  const isKnown = ([specifier, own, other]) => {
    const name = packageNameOf(specifier);
    const { exports, browser } = jsonOf(name);
    const stem = `"./${relative(name, other || own).replace(/\.js$/, '')}`;
    return other
      ? JSON.stringify(browser ?? {}).includes(`${stem}":`)
      : JSON.stringify(exports ?? {}).includes(`${stem}"`);
  };
  expect(differences.filter((difference) => !isKnown(difference))).toEqual([]);
});
