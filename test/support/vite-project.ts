import { symlinkSync } from 'node:fs';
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
