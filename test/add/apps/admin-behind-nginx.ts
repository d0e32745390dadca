import type { ExistingApp } from '../support/existing-app.js';
import { GITIGNORE, inFolder, nestProject, viteClient } from '../support/parts.js';

export default {
  name: 'a workspace whose admin/ has a Dockerfile of its own, and is served by nginx',
  nestFolder: 'api',
  unchanged: /--root/,
  files: {
    '.gitignore': GITIGNORE,
    'package.json': { name: 'shop', private: true, workspaces: ['api', 'admin'] },
    ...inFolder('api', nestProject({ name: 'api' })),
    ...viteClient('admin'),
    'api/Dockerfile': 'FROM node:24\nCOPY . .\nRUN npm install && npm run build\nCMD ["node", "dist/main"]\n',
    'admin/Dockerfile': 'FROM nginx\nCOPY dist /usr/share/nginx/html\n',
  },
} satisfies ExistingApp;
