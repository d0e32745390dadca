import type { ExistingApp } from '../support/existing-app.js';
import { mainWith, nestProject } from '../support/parts.js';

export default {
  name: 'an API with express.static',
  unchanged: /AssetsModule/,
  files: {
    ...nestProject(),
    'docs/openapi.json': { openapi: '3.1.0' },
    'src/main.ts': mainWith("app.use('/docs', express.static('docs'));", "import express from 'express';\n"),
  },
} satisfies ExistingApp;
