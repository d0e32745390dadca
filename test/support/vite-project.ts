import { once } from 'node:events';
import { symlinkSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { folderForVite, PROJECT } from './files.js';

/** A config whose cache stays out of the `node_modules` that all tests share. */
export const viteConfig = (fields = '', imports = '') =>
  `${imports}\nexport default { logLevel: 'silent', cacheDir: '.cache', ${fields} };`;

export const reactConfig = (fields = '', plugin = '@vitejs/plugin-react') =>
  viteConfig(
    `plugins: [react()], optimizeDeps: { include: ['react-dom/client'] }, ${fields}`,
    `import react from '${plugin}';`,
  );

export const counter = (label) => `import { useState } from 'react';
export default function App() {
  const [count, setCount] = useState(0);
  return <button onClick={() => setCount(count + 1)}>${label} {count}</button>;
}`;

export const REACT_SOURCE = {
  'src/App.jsx': counter('before'),
  'src/main.jsx':
    "import { createRoot } from 'react-dom/client'; import App from './App.jsx'; createRoot(document.querySelector('div')).render(<App />);",
};

/** A folder with the packages that are installed in `installedIn`. */
export function viteProject(files, installedIn = PROJECT) {
  const dir = folderForVite(files);
  symlinkSync(join(installedIn, 'node_modules'), join(dir, 'node_modules'));
  return dir;
}

/** The status of a WebSocket's handshake, and the headers of its reply. */
export async function upgrade(port, path, headers = {}) {
  const handshake = {
    connection: 'Upgrade',
    upgrade: 'websocket',
    'sec-websocket-version': '13',
    'sec-websocket-key': Buffer.alloc(16).toString('base64'),
  };
  const sent = request({
    host: '127.0.0.1',
    port,
    path,
    agent: false,
    headers: { ...handshake, ...headers },
  }).end();
  const [response, socket] = await Promise.race([once(sent, 'upgrade'), once(sent, 'response')]);
  (socket ?? response).destroy();
  return [response.statusCode, response.headers['x-from'] ?? response.headers['sec-websocket-protocol']];
}

/** The path of Vite's WebSocket under `base`, with the token that Vite's client holds. */
export async function socketPathOf({ get }, base, headers = {}) {
  const { text } = await get(`${base}@vite/client`, headers);
  return `${base}?token=${/const wsToken = "(.+?)"/.exec(text)![1]}`;
}
