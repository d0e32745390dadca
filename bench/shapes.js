// Builds of any size, in the shapes that tempt a quadratic search. The tests count operations on the same ones.
import { createHash } from 'node:crypto';

const range = (count) => Array.from({ length: count }, (_, n) => n);
const each = (count, pairOf) => Object.fromEntries(range(count).map(pairOf));
const hashOf = (text, encoding) => createHash('sha256').update(text).digest(encoding).slice(0, 8);
const viteName = (n) => `chunk${n}-${hashOf(`${n}`, 'base64url')}.js`;
const hexName = (n) => `chunk${n}.${hashOf(`${n}`, 'hex')}.js`;
const page = (script, body) =>
  `<!doctype html><script type="module" src="/assets/${script}"></script>${body}`.padEnd(1000);

function site(count, pathOf, bodyOf = (n) => `<h1>${n}</h1>`) {
  const files = {
    'index.html': page(viteName(0), ''),
    [`assets/${viteName(0)}`]: 'export {}',
    // No page loads it, so the search for it reads them all.
    [`assets/${viteName(1)}`]: 'export {}',
    ...each(count, (n) => [pathOf(n), page(viteName(0), bodyOf(n))]),
  };
  return { files, options: { root: '.', site: true } };
}

function stylesheets(count, importOf) {
  const sheetOf = (n) => `${importOf(n) < count ? `@import "${importOf(n)}.css";` : ''}.c${n}{color:red}`;
  return { files: each(count, (n) => [`${n}.css`, sheetOf(n)]), options: { root: '.' } };
}

function withManifest(manifest, paths, options) {
  const files = Object.fromEntries(paths.map((path) => [path, `/* ${path} */`]));
  return {
    files: { ...files, 'manifest.json': JSON.stringify(manifest) },
    options: { manifestPath: 'manifest.json', ...options },
  };
}

function vite(count, options) {
  const css = `shared-${hashOf('shared', 'base64url')}.css`;
  const manifest = each(count, (n) => [
    `src/chunk${n}.js`,
    {
      file: viteName(n),
      name: `chunk${n}`,
      isEntry: true,
      imports: n + 1 < count ? [`src/chunk${n + 1}.js`] : [],
      css: [css],
    },
  ]);
  return withManifest(manifest, [css, ...range(count).map(viteName)], options);
}

/** Each gives the files of a project, and options whose paths start at its folder. */
export const SHAPES = {
  'Pages in one folder': (count) => site(count, (n) => `page${n}.html`),
  'A page in each folder': (count) => site(count, (n) => `page${n}/index.html`),
  'Pages that link to each other': (count) =>
    site(
      count,
      (n) => `page${n}/index.html`,
      (n) => range(5).map((step) => `<a href="/page${(n * 7 + step) % count}/index.html">next</a>`),
    ),
  'Chunks that import each other': (count) => ({
    files: {
      'index.html': page(viteName(0), ''),
      ...each(count, (n) => [
        `assets/${viteName(n)}`,
        [0, (n + 1) % count, (n * 7) % count].map((other) => `import"./${viteName(other)}";`).join(''),
      ]),
    },
    options: { root: '.', site: true },
  }),
  'A ring of stylesheets': (count) => stylesheets(count, (n) => (n + 1) % count),
  'A chain of stylesheets': (count) => stylesheets(count, (n) => n + 1),
  'A chain of stylesheets into a ring': (count) => stylesheets(count, (n) => (n + 1 < count ? n + 1 : n - 1)),
  'Vite: entries in a chain': (count) => vite(count),
  'Vite: the same, with its end ignored': (count) => vite(count, { ignore: [viteName(count - 1)] }),
  'esbuild: entries in a chain': (count) => {
    const outputs = each(count, (n) => [
      `out/${hexName(n)}`,
      {
        entryPoint: `src/chunk${n}.js`,
        imports: n + 1 < count ? [{ path: `out/${hexName(n + 1)}`, kind: 'import-statement' }] : [],
      },
    ]);
    return withManifest({ inputs: {}, outputs }, range(count).map(hexName));
  },
  'webpack: entry points': (count) => {
    const files = each(count, (n) => [`chunk${n}.js`, `/assets/${hexName(n)}`]);
    const entrypoints = each(count, (n) => [`chunk${n}`, [hexName(0), hexName(n)]]);
    return withManifest({ files, entrypoints }, range(count).map(hexName));
  },
  'Rsbuild: entries': (count) => {
    const urlOf = (n) => `/assets/${hexName(n)}`;
    const entries = each(count, (n) => [`chunk${n}`, { initial: { js: [urlOf(0), urlOf(n)] } }]);
    return withManifest({ allFiles: range(count).map(urlOf), entries }, range(count).map(hexName));
  },
  'h-assets: version queries': (count) =>
    withManifest(
      each(count, (n) => [`${n}.js`, `${n}.js?${hashOf(`${n}`, 'hex')}`]),
      range(count).map((n) => `${n}.js`),
    ),
  '`packages`: modules that import each other': (count) => {
    const exports = { ...each(count, (n) => [`./${n}`, `./${n}.js`]), './lib/*': './*.js' };
    const files = {
      'public/main.js': "import 'icons/0';",
      'node_modules/icons/package.json': JSON.stringify({ name: 'icons', type: 'module', exports }),
      ...each(count, (n) => [
        `node_modules/icons/${n}.js`,
        `import 'icons/${n % 2 ? 'lib/' : ''}${(n + 1) % count}'; import './0.js';`,
      ]),
    };
    return { files, options: { root: 'public', packages: ['icons/0'] } };
  },
};
