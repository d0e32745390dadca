// The plugin's rule, on generated projects: a view that renders in development with no warning also renders from the
// build, and a view that would fail in production fails the build. Both give the same bytes for a name and the same
// order of style rules, and a guard for a folder refuses the same names.

import { rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import ejs from 'ejs';
import fc from 'fast-check';
import Handlebars from 'handlebars';
import { expect, test } from 'vitest';
import { startApp } from '../support/app.js';
import { write } from '../support/files.js';
import { manifestIn, pluginConfig, viewsProject, viteBuild } from '../support/views-project.js';
import { guardFor, SIGNED_IN, visit } from './visit.js';

const SEEDS = [1, 2, 3, 4];
const STORE = 'node_modules/.pnpm/lib@1.0.0/node_modules/lib';
const GUARDED = 'frontend/admin/';
const FOLDERS = [
  '',
  'frontend/',
  GUARDED,
  GUARDED,
  'frontend/a b/',
  'frontend/é/',
  'public/',
  'public/img/',
  `${STORE}/`,
];
const EXTENSIONS = ['ts', 'js', 'css', 'svg', 'png', 'woff2', 'json'];
const HELPERS = ['url', 'url', 'tags', 'tags', 'preload', 'urls', 'integrity', 'inline'];
const SPELLINGS = [
  ...Array(8).fill((name) => name),
  (name) => `/${name}`,
  (name) => `${name}#part`,
  (name) => `./${name}`,
  (name) => `frontend/../${name}`,
  (name) => `${name}?v=1`,
  (name) => name.toUpperCase(),
  (name) => name.replace(/\.ts$/, '.js'),
  (name) => `missing/${name}`,
];

const anyFile = fc.record({
  path: fc
    .tuple(
      fc.constantFrom(...FOLDERS),
      fc.constantFrom('main', 'logo@2x', 'a.b'),
      fc.constantFrom(...EXTENSIONS),
    )
    .map(([folder, stem, extension]) => `${folder}${stem}.${extension}`),
  // Few contents, so that files share their bytes. The large one is over Vite's limit for inlining.
  size: fc.constantFrom(1, 2, 5000),
  imports: fc.array(fc.nat(), { maxLength: 2 }),
});
const anyCall = fc.record({
  file: fc.nat(),
  helper: fc.constantFrom(...HELPERS),
  spelling: fc.nat(SPELLINGS.length - 1),
  engine: fc.constantFrom('hbs', 'ejs'),
  isComputed: fc.nat(5).map((number) => number === 0),
});
/** Pages that share stylesheets in any order, which the files above seldom do. */
const SHEETS = [0, 1, 2, 3, 4, 5].map((at) => `${at < 4 ? 'frontend/' : GUARDED}sheet${at}.css`);
const anyPage = fc.record({
  folder: fc.constantFrom('frontend/', GUARDED),
  sheets: fc.shuffledSubarray(SHEETS, { minLength: 2 }),
});
const anyProject = fc.record({
  pages: fc.array(anyPage, { minLength: 3, maxLength: 3 }),
  files: fc.uniqueArray(anyFile, { selector: ({ path }) => path, minLength: 25, maxLength: 25 }),
  calls: fc.array(anyCall, { minLength: 60, maxLength: 60 }),
});

const nameOf = (path) => path.replace(/^public\//, '').replace(STORE, 'node_modules/lib');

/** Scripts import earlier scripts, stylesheets and images, and stylesheets use earlier images. */
function contentOf({ path, size, imports }, earlier) {
  const padding = 'x'.repeat(size);
  const used = path.startsWith('public/') ? [] : imports.flatMap((at) => earlier[at % earlier.length] ?? []);
  const urls = used
    .filter(({ path }) => !/^public\/|\.json$/.test(path))
    .map(({ path }) => `/${nameOf(path)}`);
  if (/\.[jt]s$/.test(path))
    return `${urls.map((url) => `import "${url}";`).join('')}console.log("${padding}");`;
  if (path.endsWith('.css')) {
    const images = urls.filter((url) => /\.(?:svg|png|woff2)$/.test(url));
    return `.rule-${earlier.length} .${padding} { color: red; ${images.map((url) => `background: url("${url}");`).join('')} }`;
  }
  return path.endsWith('.svg') ? `<svg id="${padding}"/>` : `"${padding}"`;
}

function viewOf({ file, helper, spelling, engine, isComputed }, files, index) {
  const { path } = files[file % files.length];
  const name = SPELLINGS[spelling](nameOf(path));
  const argument = isComputed ? 'name' : JSON.stringify(name);
  // Whether a compiled script can be inlined shows only in a build, and the manual says so.
  const call = helper === 'inline' && /\.[jt]s$/.test(path) ? 'asset_tags' : `asset_${helper}`;
  const source = engine === 'hbs' ? `{{{${call} ${argument}}}}` : `<%- ${call}(${argument}) %>`;
  return { path: `views/${index}.${engine}`, source, name, isComputed, givesUrls: helper.startsWith('url') };
}

/** The app, and a function that renders a view with the real engine. It gives `undefined` if the view throws. */
async function startRendering(options) {
  const app = await startApp('express', options, guardFor(GUARDED));
  const handlebars = Handlebars.create();
  app.assets.registerHelpers(handlebars);
  function render({ path, source, name }) {
    try {
      return path.endsWith('.hbs')
        ? handlebars.compile(source)({ name })
        : ejs.render(source, { ...app.assets.helpers(), name });
    } catch {
      return undefined;
    }
  }
  return { ...app, render };
}

function urlsIn(html, { givesUrls }) {
  const urls = givesUrls
    ? html.split(',')
    : [...html.matchAll(/ (?:src|href)="([^"]+)"/g)].map(([, url]) => url);
  return urls.map((url) => url.replace(/#.*/, ''));
}

/** What a visitor gets for a name, as far as development and a build must agree on it. */
async function outcomeOf(app, name, files) {
  const url = app.assets.url(name);
  const stranger = (await app.get(url)).status;
  const isPublic = files.some(({ path }) => path === `public/${name.replace(/^\//, '')}`);
  if (isPublic || !/\.(?:[jt]s|css)$/.test(name))
    return { name, stranger, bytes: (await app.get(url, SIGNED_IN)).text };
  const urls = urlsIn(app.assets.tags(name).replace(/<link rel="modulepreload".*/g, ''), {
    givesUrls: false,
  });
  return { name, stranger, ...(await visit(app, urls, SIGNED_IN)) };
}

test.each(SEEDS)('development and production agree on the project of seed %i', async (seed) => {
  const [{ files, calls, pages }] = fc.sample(anyProject, { seed, numRuns: 1 });
  const views = calls.map((call, index) => viewOf(call, files, index));
  const scripts = pages.map(({ folder, sheets }, at) => [
    `${folder}page${at}.js`,
    `${sheets.map((sheet) => `import "/${sheet}";`).join('')}console.log(${at});`,
  ]);
  for (const [at, [name]] of scripts.entries())
    views.push({
      path: `views/page${at}.hbs`,
      source: `{{{asset_tags "${name}"}}}`,
      name,
      isComputed: false,
      givesUrls: false,
    });
  const dir = viewsProject({
    ...Object.fromEntries(scripts),
    ...Object.fromEntries(SHEETS.map((sheet, at) => [sheet, `.rule-sheet${at} { color: red }`])),
    'vite.config.mjs': pluginConfig('', "logLevel: 'error'"),
    [`${STORE}/package.json`]: { name: 'lib' },
    ...Object.fromEntries(files.map((file, at) => [file.path, contentOf(file, files.slice(0, at))])),
  });
  symlinkSync(join(dir, STORE), join(dir, 'node_modules/lib'));
  function keepOnly(kept) {
    rmSync(join(dir, 'views'), { recursive: true, force: true });
    write(dir, Object.fromEntries(kept.map(({ path, source }) => [path, source])));
  }
  const options = { manifestPath: manifestIn(dir) };

  keepOnly(views);
  const development = await startRendering({ ...options, viteDevServer: true });
  const rendered = views.filter((view) => development.render(view) !== undefined);
  // A name is reported only once, so a warning counts for each view that has the name.
  const reported = development.warnings.map((warning) => /"([^"]+)"/.exec(warning)![1]);
  const isReported = ({ name }) =>
    [name, name.replace(/#.*/, '')].some((spelling) => reported.includes(spelling.replace(/^\//, '')));
  const quiet = rendered.filter((view) => !isReported(view));
  expect(quiet.length).toBeGreaterThan(10);
  const names = new Set(
    quiet.filter(({ isComputed, name }) => !isComputed && !name.includes('#')).map(({ name }) => name),
  );
  const outcomes: object[] = [];
  for (const name of names) outcomes.push(await outcomeOf(development, name, files));
  await development.close();

  // The plugin judges a build after it is written, so even this failed one can be compared with the app's answers.
  const { code, output } = await viteBuild(dir);
  const production = await startRendering(options);
  const failing = views.filter((view) => !view.isComputed && production.render(view) === undefined);
  const refused = views.filter(({ path }) => output.includes(`${path}:1:`));
  expect(failing.length).toBeGreaterThan(5);
  expect([code, refused], output).toEqual([1, failing]);

  // Without the refused views, the build passes. A computed name may have depended on one of those.
  keepOnly(views.filter((view) => !refused.includes(view)));
  expect(await viteBuild(dir)).toEqual({ code: 0, output: expect.any(String) });
  await production.close();
  const final = await startRendering(options);
  const literalNames = views
    .filter((view) => !view.isComputed && !refused.includes(view))
    .map(({ name }) => name);
  for (const view of quiet) {
    expect(production.render(view), `${view.source} ${view.name}`).toBeDefined();
    if (view.isComputed && !literalNames.includes(view.name)) continue;
    for (const url of urlsIn(final.render(view), view))
      expect([url, (await final.get(url, SIGNED_IN)).status]).toEqual([url, 200]);
  }
  for (const [at, name] of [...names].entries())
    expect(await outcomeOf(final, name, files)).toEqual(outcomes[at]);
});
