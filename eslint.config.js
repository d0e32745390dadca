import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import regexp from 'eslint-plugin-regexp';
import globals from 'globals';
import ts from 'typescript-eslint';
import { importDirection } from './scripts/import-direction.js';
import { noImportCycles } from './scripts/no-import-cycles.js';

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
    plugins: {
      regexp,
      local: { rules: { 'import-direction': importDirection, 'no-import-cycles': noImportCycles } },
    },
    rules: {
      'local/import-direction': 'error',
      'local/no-import-cycles': 'error',
      // Requests, pages and manifests can be long, and an expression that backtracks blocks the whole process.
      'regexp/no-super-linear-backtracking': ['error', { report: 'potential' }],
      'regexp/no-super-linear-move': ['error', { report: 'potential', ignorePartial: false }],
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/explicit-module-boundary-types': 'error',
    },
  },
  { files: ['test/**'], rules: { '@typescript-eslint/no-explicit-any': 'off' } },
);
