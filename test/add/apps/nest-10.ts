import { expect } from 'vitest';
import type { ExistingApp } from '../support/existing-app.js';
import { nestProject, packages } from '../support/parts.js';

export default {
  name: 'Nest 10, installed with pnpm',
  manager: 'pnpm',
  flags: '--views hbs',
  unchanged: /Nest 11/,
  neverPrints: /forRoot/,
  async afterwards(checkout) {
    await expect(checkout.shell('node by-hand.js')).rejects.toThrow(/AssetConfigError.*Nest 11/);
  },
  files: {
    ...nestProject(),
    'package.json': {
      name: 'shop',
      private: true,
      dependencies: {
        '@nestjs/common': '^10',
        '@nestjs/core': '^10',
        '@nestjs/platform-express': '^10',
        ...packages('reflect-metadata', 'rxjs', 'typescript'),
      },
    },
    'public/site.css': 'h1 { color: teal; }\n',
    'by-hand.js': `const { NestFactory } = require('@nestjs/core');
const { AssetsModule } = require('nestjs-assets');

NestFactory.create(AssetsModule.forRoot({ root: 'public' })).then((app) => app.init());
`,
  },
} satisfies ExistingApp;
