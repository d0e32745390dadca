import type { ExistingApp } from '../support/existing-app.js';
import { nestProject, STOCK_SOURCES } from '../support/parts.js';

const FILES = Object.entries(nestProject({ uses: ['hbs', '@types/hbs'] }));

export default {
  name: 'the sources of nest new, and a public/ that is not served',
  urls: { '/salaries.txt': 404 },
  settingsUrl: null,
  mayPrint: true,
  files: {
    ...Object.fromEntries(FILES.filter(([path]) => path !== 'src/settings.controller.ts')),
    'src/app.module.ts': STOCK_SOURCES['app.module.ts'].replace(
      /import \{ Settings.*\n|, SettingsController/g,
      '',
    ),
    'public/salaries.txt': 'What everyone earns\n',
  },
} satisfies ExistingApp;
