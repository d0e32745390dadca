import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PROJECT } from '../../support/files.js';

/**
 * An app whose home shows `home <release>` in an h1 and has a button. That leads to /lazy with no page load,
 * where a chunk with a stylesheet of its own shows `lazy <release>` in an h2.
 */
export interface App {
  name: string;
  /** Left out where the checkout has the tool. */
  packages?: string[];
  /** The major version of Node to build with, where the tool refuses our oldest. */
  node?: number;
  /** The tool's script under `node_modules`, and its arguments. */
  command: string[];
  output: string;
  /** Whether it writes the page for `/lazy` as `lazy.html`. */
  hasCleanUrls?: boolean;
  /** What the tool copies to its output as it is, if it has such a folder. */
  publicFolder?: string;
  /** Where the tool puts the files that it names with a hash. */
  hashed: RegExp;
  /** Names of our own for the folders that the tool writes to. */
  intruders: string[];
  /** Files that the tool names alike in each release, though they change. */
  changing?: string[];
  sources(release: number): Record<string, unknown>;
}

/** Too large for any tool to inline. */
export const fontOf = (release) =>
  readFileSync(
    join(PROJECT, `node_modules/katex/dist/fonts/KaTeX_Main-${release === 1 ? 'Regular' : 'Bold'}.woff2`),
  );

/** Named after SKUs, ids, dates and UUIDs, in folders that people make and in those that tools fill. */
export const SHOWN = [
  ...['products/', 'img/', 'uploads/2024/'].flatMap((folder) =>
    ['avatar-Xk3Lm9Qz.png', 'order.5f3a9c1e.png', 'order.5f3a9c1e7b.png', 'seat-KX7QZ2WD.png'].map(
      (name) => folder + name,
    ),
  ),
  ...['', 'products/', 'assets/', 'media/', 'static/image/'].flatMap((folder) =>
    [
      'lamp-B07XJ8C8.jpg',
      'item.48291736.jpg',
      'scan-20240117.png',
      '3f2b8c1e-7a4d-4e9b-b6c2-9b1c2d3e4f5a.jpg',
      '65a1f0c2e4b09d7c3a8b4567.webp',
    ].map((name) => folder + name),
  ),
];

/** The same kinds of name, on files that no page loads. */
export const NOT_SHOWN = ['', 'assets/', 'media/', 'static/js/'].flatMap((folder) =>
  [
    'manual-XR500-EN.pdf',
    'cam-RX100M7B.png',
    'user-Qm7Zp2Kx.png',
    'user.9c4e1b7a.png',
    'post-Vt5Rw8Jn.json',
  ].map((name) => folder + name),
);

export const PHOTOS = SHOWN.map((path) => `<img alt="" src="/${path}" />`).join('');

export const mainCss = (release) =>
  `@font-face { font-family: Own; src: url(./font.woff2) } h1 { font-family: Own; z-index: ${release} }`;

export const lazyCss = (release) => `h2 { z-index: ${release} }`;

export const HEAD = '<meta charset="utf-8"><title>App</title>';

/** The least of a router, for the tools that bring none. */
export const plainSources = (release) => ({
  'src/index.js': `
    import './main.css';
    const showLazy = () => import('./lazy.js').then((lazy) => lazy.show());
    document.body.insertAdjacentHTML('beforeend', '<h1>home ${release}</h1>${PHOTOS}<button>Go</button>');
    document.querySelector('button').onclick = () => (history.pushState(null, '', '/lazy'), showLazy());
    if (location.pathname.startsWith('/lazy')) showLazy();`,
  'src/lazy.js': `
    import './lazy.css';
    export const show = () => document.body.insertAdjacentHTML('beforeend', '<h2>lazy ${release}</h2>');`,
  'src/main.css': mainCss(release),
  'src/lazy.css': lazyCss(release),
  'src/font.woff2': fontOf(release),
});
