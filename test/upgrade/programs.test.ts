// A program that was written for a release compiles against this checkout, and answers as it did.
import { cpSync, mkdirSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { PROJECT, write } from '../support/files.js';
import { CACHE } from '../support/installed.js';
import { run } from '../support/programs.js';
import { PAINTER } from './inputs.js';
import { current, EARLIER } from './releases.js';

const page = (title, head = '') => `<!doctype html><html><head><title>${title}</title>${head}</head></html>`;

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

/** Gives each program a project for each library, compiles them all at once, and runs them. */
async function runPrograms() {
  // Inside the checkout, so that the programs and both libraries find one copy of Nest.
  const dir = write(mkdtempSync(join(CACHE, 'programs-')), { ...FILES, 'tsconfig.json': TSCONFIG });
  try {
    const install = (program, library) => {
      const project = write(join(dir, `${program} with ${library.name}`), {
        'package.json': { type: 'module' },
      });
      for (const name of ['harness', 'both', program])
        cpSync(join(import.meta.dirname, `programs/${name}.ts`), join(project, `${name}.ts`));
      // A package of its own, or TypeScript would take the releases, whose versions are equal, for one.
      const { name, type, exports } = library.manifest;
      const installed = join(project, 'node_modules', name);
      mkdirSync(installed, { recursive: true });
      write(installed, { 'package.json': { name, type, exports } });
      symlinkSync(join(library.dir, 'dist'), join(installed, 'dist'));
      return join(project, `${program}.js`);
    };
    const scripts = EARLIER.map((release) => [release, current].map((each) => install(release.name, each)));
    const tsc = join(PROJECT, 'node_modules/typescript/bin/tsc');
    const compiler = await run(process.execPath, [tsc, '-p', dir], { timeout: 180_000 });
    const resultsOf = async (script) => {
      const { code, stdout, stderr } = await run(process.execPath, [script], { cwd: dir });
      if (code !== 0) throw new Error(`${script} ended with ${code}:\n${stdout}${stderr}`);
      return JSON.parse(stdout);
    };
    const results: any[] = [];
    for (const [at, { name }] of EARLIER.entries())
      results.push([name, ...(await Promise.all(scripts[at]!.map(resultsOf)))]);
    return { compiler, results };
  } finally {
    rmSync(dir, { recursive: true, force: true });
  }
}

const { compiler, results = [] }: any = EARLIER.length > 0 ? await runPrograms() : {};

test.runIf(compiler)("the programs compile against their release's declarations, and against today's", () => {
  expect([compiler.code, compiler.stdout]).toEqual([0, '']);
});

/** The one change that we meant: a refusal that had no Cache-Control may now have `no-store`. */
function withoutAddedNoStore(answer, earlier) {
  const { 'cache-control': policy, ...headers } = answer.headers ?? {};
  const isAdded = answer.status >= 400 && policy === 'no-store' && !earlier?.headers?.['cache-control'];
  return isAdded ? { ...answer, headers } : answer;
}

/** A redirect is judged by where it leads, so its Location may be relative or absolute. */
function withResolvedLocation(answer) {
  if (!answer.headers?.location) return answer;
  const [, path] = answer.request.split(' ');
  const location = new URL(answer.headers.location, `http://app.test${path}`).href;
  return { ...answer, headers: { ...answer.headers, location } };
}

describe.each(results as any[][])('a program for %s', (_name, then, now) => {
  test.each(Object.keys(then))('%s', (name) => {
    const { statuses, answers, error } = then[name];
    expect([error, answers.flatMap(({ status }) => status ?? [])]).toEqual([undefined, statuses]);
    expect(now[name].error).toBeUndefined();
    const today = now[name].answers.map((answer, at) => withoutAddedNoStore(answer, answers[at]));
    expect(today.map(withResolvedLocation)).toEqual(answers.map(withResolvedLocation));
  });
});
