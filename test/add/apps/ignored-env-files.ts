import type { ExistingApp } from '../support/existing-app.js';
import { page, viteSite } from '../support/gains.js';
import { GITIGNORE, nestProject, viteClient } from '../support/parts.js';

export default {
  name: '.env.* in .gitignore, with the stock route and a Vite client',
  urls: { '/settings': 200 },
  // The stock route makes way for the site.
  gains: [viteSite(), page('/hello', 'Hello World!')],
  files: {
    ...nestProject(),
    ...viteClient('client'),
    '.gitignore': `${GITIGNORE}.env.*\n`,
  },
} satisfies ExistingApp;
