// A program that was written for 0.4 compiles against this checkout, and answers as it did but for changes.ts.
import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { PROJECT, write } from '../support/files.js';
import { CACHE } from '../support/installed.js';
import { run } from '../support/programs.js';
import { RELEASE } from './builds.js';
import { CHANGES } from './changes.js';
import { PAINTER } from './inputs.js';
import { current, earlier } from './releases.js';

const page = (title, head = '') =>
  `<!doctype html><html><head><title>${title}</title>${head}</head><body>${title}</body></html>`;

const FILES = {
  ...PAINTER,
  'public/app.js': 'console.log("app");',
  'public/site.css': 'p { background: url(logo.svg) }',
  'public/logo.svg': '<svg xmlns="http://www.w3.org/2000/svg"/>',
  'public/admin/b c.js': 'secret',
  'build/app.js': 'console.log("built");',
  'build/site.css': 'p { color: red }',
  'build/manifest.json': { 'app.js': 'app.js?abc123', 'site.css': 'site.css?def456' },
  'assets.ini': '[bundles]\nsite =\n  site.css\n  app.js\n',
  'site/index.html':
    '<!doctype html><title>Shop</title><script type="module" src="/assets/index-B3kq9ZxT.js"></script>',
  'site/assets/index-B3kq9ZxT.js': 'console.log("shop");',
  'site/robots.txt': 'User-agent: *',
  'export/index.html': page('Home', '<script>window.ready = true;</script>'),
  'export/about.html': page('About'),
  'export/post/[id].html': page('A post'),
  'export/post/new.html': page('A new post'),
  'export/docs/[...path].html': page('Docs'),
  'export/404.html': page('Not found'),
  'export/de/404.html': page('Nicht gefunden'),
  'localized/index.html': page('Prerendered'),
  'localized/index.csr.html': page('Shell'),
  'localized/fr/index.html': page('Boutique', '<base href="/fr/">'),
  'gallery/index.html': page('Gallery', '<script type="module" src="/assets/index-B3kq9ZxT.js"></script>'),
  'gallery/assets/index-B3kq9ZxT.js': 'new Image().src = "/assets/photo-Dq7c2SZr.svg";',
  'gallery/assets/photo-Dq7c2SZr.svg': '<svg id="photo"/>',
  'next/index.html': page('Home', '<script src="/_next/static/chunks/main-0f3c9a7be41d52c8.js"></script>'),
  'next/about.html': page('About', '<script src="/_next/static/chunks/main-0f3c9a7be41d52c8.js"></script>'),
  'next/_next/static/chunks/main-0f3c9a7be41d52c8.js': 'console.log("next");',
  'mapped/index.html': page('Shop', '<script src="/linked.js"></script><script src="/hidden.js"></script>'),
  'mapped/linked.js': 'console.log("linked");\n//# sourceMappingURL=linked.js.map',
  'mapped/linked.js.map': { version: 3, sources: ['linked.ts'], mappings: '' },
  'mapped/hidden.js': 'console.log("hidden");',
  'mapped/hidden.js.map': { version: 3, sources: ['hidden.ts'], mappings: '' },
  'leftover/index.html': '<!doctype html><title>Shop</title><div id="app"></div><script>start()</script>',
  'leftover/404.html': page('Not found'),
  'apps/index.html': page('Shop'),
  'apps/admin/index.html': page('Admin'),
  'static/robots.txt': 'User-agent: *',
  'project/templates/page.hbs': `{{my_tags "frontend/main.ts"}} {{my_tags "site"}}
    {{my_url "frontend/legacy.js"}} {{my_url "favicon.svg"}}`,
  'project/frontend/main.ts': 'import "./main.css"; console.log("main" as string);',
  'project/frontend/main.css': 'p { color: red }',
  'project/frontend/legacy.js': 'function legacy() {}',
  'project/frontend/flags/de.svg': '<svg id="de"/>',
  'project/frontend/unused.svg': '<svg id="unused"/>',
  'project/public/favicon.svg': '<svg id="favicon"/>',
  'packed/long.js': 'console.log("long");\n'.repeat(100),
  'packed/logo.svgz': gzipSync('<svg xmlns="http://www.w3.org/2000/svg"/>'),
  'packed/game.js.gz': gzipSync('console.log("game");'),
  'views/page.hbs': `{{asset_url "logo.svg"}} {{#each (asset_urls "site")}}{{this}} {{/each}}
    {{asset_tags "site" defer=true nonce=nonce}} {{asset_tags "app.js" once=true}} {{asset_preload "site"}}
    {{asset_inline "site.css"}} {{asset_import_map}} {{asset_integrity "app.js"}}`,
  'views/page.ejs': `<%= my_url('logo.svg') %> <%= my_urls('site') %>
    <%- my_tags('site', { only: 'js', nonce }) %> <%- my_preload('site') %>
    <%- my_inline('logo.svg') %> <%- my_import_map() %> <%= my_integrity('app.js') %>`,
};

const TSCONFIG = {
  include: ['*/src'],
  compilerOptions: {
    target: 'ES2023',
    module: 'NodeNext',
    types: ['node'],
    strict: true,
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
    skipLibCheck: true,
  },
};

/** A project that has the programs, their files and one of the two libraries. */
function install(library, project) {
  write(project, { ...FILES, 'package.json': { type: 'module' } });
  cpSync(join(import.meta.dirname, 'programs'), join(project, 'src'), { recursive: true });
  // A package of its own, or TypeScript would take two libraries whose versions are equal for one.
  const { name, type, exports } = library.manifest;
  const installed = write(join(project, 'node_modules', name), { 'package.json': { name, type, exports } });
  symlinkSync(join(library.dir, 'dist'), join(installed, 'dist'));
  return project;
}

async function resultsOf(cwd, ...flags) {
  const { code, stdout, stderr } = await run(process.execPath, ['src/main.js', ...flags], { cwd });
  if (code !== 0) throw new Error(`The programs in ${cwd} ended with ${code}:\n${stdout}${stderr}`);
  return JSON.parse(readFileSync(join(cwd, 'results.json'), 'utf8'));
}

async function runPrograms() {
  // Inside the checkout, so that the programs and both libraries find one copy of Nest.
  const dir = write(mkdtempSync(join(CACHE, 'programs-')), { 'tsconfig.json': TSCONFIG });
  try {
    const [before, after] = [install(earlier, join(dir, 'before')), install(current, join(dir, 'after'))];
    const tsc = join(PROJECT, 'node_modules/typescript/bin/tsc');
    const compiler = await run(process.execPath, [tsc, '-p', dir], { timeout: 180_000 });
    const [programs, today] = await Promise.all([resultsOf(before), resultsOf(after, '--upgraded')]);
    return { compiler, programs, today };
  } finally {
    rmSync(dir, { recursive: true, force: true });
  }
}

const { compiler, programs = [], today }: any = earlier ? await runPrograms() : {};

/** The release's answer, after the changes that apply to it. */
const expectedOf = (answer, program) =>
  CHANGES.reduce((result, { applies, to }) => (applies(result, program) ? to(result) : result), answer);

describe.runIf(earlier)(`a program for ${RELEASE}`, () => {
  test("compiles against its release's declarations, and against today's", () => {
    expect([compiler.code, compiler.stdout]).toEqual([0, '']);
  });

  for (const [at, program] of programs.entries()) {
    test(`${program.name}, on ${program.adapter}`, () => {
      const { statuses, answers, error } = program;
      expect([error, answers.flatMap(({ status }) => status ?? [])]).toEqual([undefined, statuses]);
      expect(today[at].error).toBeUndefined();
      expect(today[at].answers).toEqual(answers.map((answer) => expectedOf(answer, program)));
    });
  }

  test('shows each of the listed changes', () => {
    const isShown = ({ applies }) =>
      programs.some((program) => program.answers.some((answer) => applies(answer, program)));
    expect(CHANGES.filter((change) => !isShown(change)).map(({ name }) => name)).toEqual([]);
  });
});
