import { createRequire } from 'node:module';
import { join } from 'node:path';
import { expect } from 'vitest';
import { PROJECT } from '../support/files.js';

// The runtime that Nest's CLI brings, on the built collection and on the projects that `nest new` really writes.
const { SchematicTestRunner } = createRequire(import.meta.url)('@angular-devkit/schematics/testing');
const nest = new SchematicTestRunner(
  'nest',
  join(PROJECT, 'node_modules/@nestjs/schematics/dist/collection.json'),
);

const filesOf = (tree) =>
  Object.fromEntries(tree.files.map((path) => [path.slice(1), tree.readContent(path)]));
export const dependsOn = (name, scripts: object = { build: 'b' }) => ({
  scripts,
  devDependencies: { vite: '*', [name]: '*' },
});
export const VITE = {
  'client/package.json': dependsOn('vite'),
  'client/index.html': '',
  'client/node_modules/x': '',
};

export const inMain = (statements, imports = '') => ({
  'src/main.ts': (text) => imports + text.replace('await app.listen', `${statements}\n  await app.listen`),
});

export const onFastify = (text) =>
  `import { FastifyAdapter } from '@nestjs/platform-fastify';\n${text.replace('(AppModule)', '(AppModule, new FastifyAdapter())')}`;

/** An app module with these calls of `ServeStaticModule`. */
export const serving = (...calls) => ({
  'src/app.module.ts': (text) =>
    `import { ServeStaticModule } from '@nestjs/serve-static';\nimport { join } from 'path';\n${text}`.replace(
      'imports: []',
      `imports: [\n${calls.map((call) => `    ServeStaticModule.${call},\n`).join('')}  ]`,
    ),
});

/** `files` are added to a new project, or are functions that change its own. */
export async function add(files = {}, options = {}, type = 'esm', minimal = false) {
  const tree = await nest.runSchematic('application', { name: 'app', directory: '.', type, minimal });
  for (const [path, content] of Object.entries<any>(files)) {
    const text =
      typeof content === 'function'
        ? content(tree.readContent(path))
        : typeof content === 'string'
          ? content
          : JSON.stringify(content);
    tree[tree.exists(path) ? 'overwrite' : 'create'](path, text);
  }
  const runner = new SchematicTestRunner(
    'nestjs-assets',
    join(PROJECT, 'dist/cjs/schematics/collection.json'),
  );
  const said = { info: '', warn: '' };
  runner.logger.subscribe(({ level, message }) => (said[level] += `${message}\n`));
  const before = filesOf(tree);
  const result = await runner.runSchematic('nest-add', options, tree);
  const [after, tasks, first] = [filesOf(result), runner.tasks, { ...said }];
  expect(filesOf(await runner.runSchematic('nest-add', options, result)), 'a second run').toEqual(after);
  const changed = Object.keys(after)
    .filter((path) => after[path] !== before[path])
    .sort();
  for (const path of changed) expect(first.info).toContain(`${path}: to `);
  return {
    before,
    after,
    changed,
    tasks,
    ...first,
    module: after['src/app.module.ts'],
    scripts: JSON.parse(after['package.json']).scripts,
  };
}

/** Expects that nothing was changed, and gives what the command said about it. */
export async function refusal(files = {}, options = {}) {
  const { changed, tasks, warn } = await add(files, options);
  expect([changed, tasks]).toEqual([[], []]);
  expect(warn).toContain('Nothing was changed');
  return warn;
}
