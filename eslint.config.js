import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';

/** Imports point one way: see "Layout" in CONTRIBUTING.md. */
function mayNotImport(files, ...group) {
  return { files, rules: { 'no-restricted-imports': ['error', { patterns: [{ group }] }] } };
}
const FRAMEWORKS = ['@nestjs/*', 'express', 'fastify'];
const UPPER_LAYERS = [
  ...FRAMEWORKS,
  '**/nest/*',
  '**/cli/*',
  '**/options/*',
  '**/asset-environment.js',
  '**/asset-runtime.js',
];

export default defineConfig(
  { ignores: ['**/dist', 'sample/build', 'sample/build-vite'] },
  js.configs.recommended,
  ts.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['sample/{frontend,vite,public}/**', 'test/browser/**'],
    languageOptions: { globals: globals.browser },
  },
  {
    files: ['src/**/*.ts'],
    extends: [ts.configs.recommendedTypeCheckedOnly],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/explicit-module-boundary-types': 'error',
    },
  },
  { files: ['test/**'], rules: { '@typescript-eslint/no-explicit-any': 'off' } },
  mayNotImport(['src/catalog/**'], ...UPPER_LAYERS, '**/http/*', '**/html/*', '**/archive/*'),
  mayNotImport(['src/http/**'], ...UPPER_LAYERS, '**/html/*', '**/archive/*'),
  mayNotImport(['src/html/**'], ...UPPER_LAYERS, '**/http/*', '**/archive/*'),
  mayNotImport(['src/archive/**'], ...UPPER_LAYERS, '**/http/*', '**/html/*'),
  mayNotImport(['src/cli/**', 'src/options/**', 'src/asset-*.ts'], ...FRAMEWORKS, '**/nest/*'),
);
