// The text of the files that `--views --vite` gives a project, apart from the view engine's set-up.

import { quote } from '../source-file.js';
import type { Engine } from './views.js';

/** Each thing that the templates do, in the syntax of one engine. */
interface Syntax {
  readonly title: string;
  readonly body: string;
  readonly header: string;
  readonly tags: (name: string) => string;
  readonly url: (name: string) => string;
}

const SYNTAX: Readonly<Record<Engine, Syntax>> = {
  hbs: {
    title: '{{title}}',
    body: '{{{body}}}',
    header: '{{> header}}',
    tags: (name) => `{{asset_tags "${name}"}}`,
    url: (name) => `{{asset_url '${name}'}}`,
  },
  ejs: {
    title: '<%= title %>',
    body: '<%- body %>',
    header: "<%- include('../partials/header') %>",
    tags: (name) => `<%- asset_tags('${name}') %>`,
    url: (name) => `<%= asset_url('${name}') %>`,
  },
};

const layout = ({ title, body, header, tags }: Syntax): string => `<!doctype html>
<html lang="en">
  <head>
    <meta charset="utf-8" />
    <meta name="viewport" content="width=device-width, initial-scale=1" />
    <title>${title}</title>
    ${tags('frontend/styles.css')}
    ${tags('frontend/main.ts')}
  </head>
  <body>
    ${header}
    <main>
      ${body}
    </main>
  </body>
</html>
`;

const header = ({ url }: Syntax): string => `<header>
  <img src="${url('frontend/logo.svg')}" alt="" width="32" height="32" />
  <a href="/">My app</a>
</header>
`;

const home = ({ title }: Syntax, engine: Engine): string => `<h1>${title}</h1>
<p>Edit <code>views/index.${engine}</code> or <code>frontend/styles.css</code>, and this page follows.</p>
<button id="counter" type="button">Count is 0</button>
`;

const SCRIPT = `const counter = document.querySelector<HTMLButtonElement>('#counter');
let count = 0;

counter?.addEventListener('click', () => {
  count += 1;
  counter.textContent = \`Count is \${count}\`;
});
`;

const STYLESHEET = `body {
  max-width: 40rem;
  margin: 0 auto;
  padding: 0 1.5rem;
  font-family: system-ui, sans-serif;
  line-height: 1.6;
  color: #1e293b;
}

header {
  display: flex;
  align-items: center;
  gap: 0.75rem;
  padding: 1.25rem 0;
  border-bottom: 1px solid #e2e8f0;
}

header a {
  font-weight: 600;
  color: inherit;
  text-decoration: none;
}

button {
  padding: 0.5rem 1rem;
  border: 0;
  border-radius: 0.5rem;
  font: inherit;
  color: white;
  background: #0f766e;
  cursor: pointer;
}
`;

const LOGO = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32">
  <circle cx="16" cy="16" r="11" fill="none" stroke="#0d9488" stroke-width="9" />
</svg>
`;

/** The logo's ring as an icon of 32 by 32 pixels, in Base64. */
const FAVICON =
  'AAABAAEAICAAAAEAIACvAAAAFgAAAIlQTkcNChoKAAAADUlIRFIAAAAgAAAAIAEDAAAASbTotwAAAAZQTFRFAAAADZSIW/FukAAA' +
  'AAF0Uk5TAEDm2GYAAABXSURBVHjaXY6xDcAgDAQ/oqBkhIzCaGQ0RmEEyhQoB7EjIaW5xv6/l0KVlMcCSAdcitCUoDtOuJVhOMrI' +
  'j0pPCy1+oAb+2Fd/fmO7xUq3w5Qmtxk+aE2bKoxQvxX1BncAAAAASUVORK5CYII=';

const TSCONFIG = `{
  "compilerOptions": {
    "target": "ES2022",
    "module": "ESNext",
    "moduleResolution": "bundler",
    "types": ["vite/client"],
    "strict": true,
    "skipLibCheck": true,
    "noEmit": true
  }
}
`;

const viteConfig = (packages: string): string => `import assets from 'nestjs-assets/vite';

export default {
  // The plugin builds every file that a view names.
  plugins: [assets()],
  // Vite would otherwise publish all that is in public/.
  publicDir: false,
  // In development, Vite would otherwise serve your server's source too.
  server: { fs: { allow: ['frontend', ${quote(packages)}] } },
};
`;

export interface StarterFile {
  /** From the app's folder. */
  readonly path: string;
  readonly content: string | Buffer;
  /** It completes "To …". */
  readonly purpose: string;
}

/** `packages` is the path from the app's folder to `node_modules`. */
export function starterFiles(engine: Engine, packages: string): StarterFile[] {
  const syntax = SYNTAX[engine];
  return [
    { path: 'vite.config.mjs', content: viteConfig(packages), purpose: 'build what the views name' },
    { path: `views/layouts/main.${engine}`, content: layout(syntax), purpose: 'give every page a layout' },
    { path: `views/partials/header.${engine}`, content: header(syntax), purpose: 'give the layout a header' },
    { path: `views/index.${engine}`, content: home(syntax, engine), purpose: 'give you a first page' },
    { path: 'frontend/main.ts', content: SCRIPT, purpose: 'give the pages a script' },
    { path: 'frontend/styles.css', content: STYLESHEET, purpose: 'give the pages a stylesheet' },
    { path: 'frontend/logo.svg', content: LOGO, purpose: 'give the header an image' },
    { path: 'frontend/tsconfig.json', content: TSCONFIG, purpose: "give your editor the browser's types" },
    { path: 'static/favicon.ico', content: Buffer.from(FAVICON, 'base64'), purpose: 'answer /favicon.ico' },
  ];
}
