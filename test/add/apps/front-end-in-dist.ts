import type { ExistingApp } from '../support/existing-app.js';
import { nestProject, viteClient } from '../support/parts.js';

export default {
  name: "a front end that builds into Nest's dist/",
  unchanged: /--root/,
  neverPrints: /root: 'dist'/,
  localFiles: {
    'dist/index.html': '<!doctype html><title>Shop</title>\n',
    'dist/main.js': "require('./app.module');\n",
  },
  files: {
    ...nestProject({
      scripts: { build: 'nest build && npm --prefix client run build' },
      notCompiled: ['client'],
    }),
    ...viteClient('client', "{ build: { outDir: '../dist', emptyOutDir: false } }"),
  },
} satisfies ExistingApp;
