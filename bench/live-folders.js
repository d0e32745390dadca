import { createHash } from 'node:crypto';
import { folder } from './measure.js';

const nameOf = (stem) => `${stem}-${createHash('sha256').update(stem).digest('base64url').slice(0, 8)}.js`;

/** A Vite build with all of its lazy chunks in one folder. It can be read as a site, a plain folder or a manifest. */
export function viteBuild(count) {
  const entry = nameOf('index');
  const chunks = Array.from({ length: count }, (_, n) => ({ name: `view${n}`, file: nameOf(`view${n}`) }));
  const sourceOf = ({ name }) => `src/${name}.ts`;
  const manifest = {
    'index.html': { file: `assets/${entry}`, isEntry: true, dynamicImports: chunks.map(sourceOf) },
  };
  const files = {
    'index.html': `<!doctype html><script type="module" src="/assets/${entry}"></script>`,
    [`assets/${entry}`]: chunks.map(({ file }) => `import("./${file}")`).join(),
  };
  for (const chunk of chunks) {
    const [src, file] = [sourceOf(chunk), `assets/${chunk.file}`];
    manifest[src] = { file, name: chunk.name, src, isDynamicEntry: true, imports: ['index.html'] };
    files[file] = `import"./${entry}";export default"${chunk.name}";`.padEnd(1024);
  }
  return folder({ ...files, '.vite/manifest.json': JSON.stringify(manifest, null, 2) });
}
