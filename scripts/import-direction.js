import { dirname, relative, resolve, sep } from 'node:path';
import ts from 'typescript';

/** A file may import from its own layer and from those after it. "Layout" in CONTRIBUTING.md describes them. */
const LAYERS = [
  'the public names',
  'nest/',
  'cli/',
  'vite-plugin/',
  'schematics/',
  'templates/',
  'the top-level files',
  'options/',
  'features/',
  'core/http/',
  'core/html/',
  'core/build/',
  'core/files/',
  'core/text/',
  'core/messages/',
  'core/tasks/',
];
/** The features that cannot exist without another. */
const NEEDED_FEATURES = { deltas: ['archive'] };
const FRAMEWORK = /^(?:@nestjs|@fastify|express|fastify|rxjs)(?:\/|$)/;
const VITE = /^vite(?:\/|$)/;

/** Here and below, a path starts inside `src/`, as `core/http/reply.ts` does. */
function layerOf(path) {
  if (/^(?:index|s3|vite|vite-commonjs)\.c?[jt]s$/.test(path)) return 'the public names';
  return path.includes('/') ? LAYERS.find((layer) => path.startsWith(layer)) : 'the top-level files';
}

function featureOf(path) {
  return /^features\/([^/]+)/.exec(path)?.[1];
}

function objectionToFile(importer, imported) {
  const [from, to] = [layerOf(importer), layerOf(imported)];
  if (!from || !to) return `${from ? imported : importer} is in no layer. See scripts/import-direction.js.`;
  if (LAYERS.indexOf(to) < LAYERS.indexOf(from))
    return `${from} must not import from ${to}, not even a type. Pass in what it needs, through an interface.`;
  const [feature, other] = [featureOf(importer), featureOf(imported)];
  if (feature && other && feature !== other && !NEEDED_FEATURES[feature]?.includes(other))
    return `The feature ${feature} must not import the feature ${other}. Join them in asset-runtime.ts.`;
  return undefined;
}

function objectionToPackage(importer, name) {
  if (FRAMEWORK.test(name) && layerOf(importer) !== 'nest/') return `Only nest/ may import ${name}.`;
  if (VITE.test(name) && importer.startsWith('core/')) return 'The core must not import Vite.';
  return undefined;
}

/** An ESLint rule: imports point down the layers. It also sees types, `import()` and `require()`. */
export const importDirection = {
  meta: { type: 'problem' },
  create: (context) => ({
    Program() {
      const { filename, sourceCode, cwd } = context;
      const insideSource = (path) => relative(resolve(cwd, 'src'), path).replaceAll(sep, '/');
      const importer = insideSource(filename);
      for (const { fileName, pos } of ts.preProcessFile(sourceCode.text, true, true).importedFiles) {
        const message = fileName.startsWith('.')
          ? objectionToFile(importer, insideSource(resolve(dirname(filename), fileName)))
          : objectionToPackage(importer, fileName);
        if (message) context.report({ loc: sourceCode.getLocFromIndex(pos), message });
      }
    },
  }),
};
