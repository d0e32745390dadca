import type { ExistingApp } from '../support/existing-app.js';
import { expressMainWith, nestProject } from '../support/parts.js';

export default {
  name: 'an API with only an uploads folder',
  unchanged: /AssetsModule/,
  files: {
    ...nestProject(),
    'uploads/invoice.txt': 'Invoice 7\n',
    'src/main.ts': expressMainWith(
      "app.useStaticAssets(join(__dirname, '..', 'uploads'), { prefix: '/uploads' });",
    ),
  },
} satisfies ExistingApp;
