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
  /** What the tool copies to its output as it is, if it has such a folder. */
  publicFolder?: string;
  /** Where the tool puts the files that it names with a hash. */
  hashed: RegExp;
  /** Names of our own for the folders that the tool writes to. */
  intruders: string[];
  sources(release: number): Record<string, unknown>;
}

/** Too large for any tool to inline. */
export const FONT = readFileSync(join(PROJECT, 'node_modules/katex/dist/fonts/KaTeX_Main-Regular.woff2'));

export const mainCss = (release) =>
  `@font-face { font-family: Own; src: url(./font.woff2) } h1 { font-family: Own; z-index: ${release} }`;

export const lazyCss = (release) => `h2 { z-index: ${release} }`;

export const HEAD = '<meta charset="utf-8"><title>App</title>';

/** The least of a router, for the tools that bring none. */
export const plainSources = (release) => ({
  'src/index.js': `
    import './main.css';
    const showLazy = () => import('./lazy.js').then((lazy) => lazy.show());
    document.body.insertAdjacentHTML('beforeend', '<h1>home ${release}</h1><button>Go</button>');
    document.querySelector('button').onclick = () => (history.pushState(null, '', '/lazy'), showLazy());
    if (location.pathname.startsWith('/lazy')) showLazy();`,
  'src/lazy.js': `
    import './lazy.css';
    export const show = () => document.body.insertAdjacentHTML('beforeend', '<h2>lazy ${release}</h2>');`,
  'src/main.css': mainCss(release),
  'src/lazy.css': lazyCss(release),
  'src/font.woff2': FONT,
});
