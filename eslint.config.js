import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import regexp from 'eslint-plugin-regexp';
import globals from 'globals';
import ts from 'typescript-eslint';
import { noImportCycles } from './scripts/no-import-cycles.js';

/** Imports point down this list: see "Layout" in CONTRIBUTING.md. */
const LAYERS = [
  'nest/**',
  'cli/**',
  'schematics/**',
  'asset-{environment,runtime}.*',
  'options/**',
  'vite/**',
  'http/**',
  'html/**',
  'archive/**',
  'catalog/**',
  'files/**',
  'text/**',
  'messages/**',
  'tasks/**',
];
const FRAMEWORKS = ['@nestjs/*', 'express', 'fastify'];

const layering = LAYERS.slice(1).map((layer, position) => {
  const above = LAYERS.slice(0, position + 1).flatMap((name) =>
    name.startsWith('asset-') ? ['**/asset-environment.js', '**/asset-runtime.js'] : `**/${name}`,
  );
  return {
    files: [`src/${layer}`],
    rules: { 'no-restricted-imports': ['error', { patterns: [{ group: [...FRAMEWORKS, ...above] }] }] },
  };
});

export default defineConfig(
  { ignores: ['**/dist', '.cache', 'sample/build', 'sample/build-vite'] },
  js.configs.recommended,
  ts.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['sample/{frontend,vite,public}/**', 'test/browser/**'],
    languageOptions: { globals: globals.browser },
  },
  {
    files: ['src/**/*.{ts,cts}'],
    extends: [ts.configs.recommendedTypeCheckedOnly],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { regexp, local: { rules: { 'no-import-cycles': noImportCycles } } },
    rules: {
      'local/no-import-cycles': 'error',
      // Requests, pages and manifests can be long, and an expression that backtracks blocks the whole process.
      'regexp/no-super-linear-backtracking': ['error', { report: 'potential' }],
      'regexp/no-super-linear-move': ['error', { report: 'potential', ignorePartial: false }],
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/explicit-module-boundary-types': 'error',
    },
  },
  { files: ['test/**'], rules: { '@typescript-eslint/no-explicit-any': 'off' } },
  layering,
);
