import { installed } from '../support/installed.js';

const REACT_PLUGINS = { 6: 4, 7: 5, 8: 6 };

/** A folder with this major version of Vite, and with Tailwind and React. */
export const installedVite = (major) =>
  installed(`tool-vite-${major}`, [
    `vite@${major}`,
    '@tailwindcss/vite@4',
    'tailwindcss@4',
    `@vitejs/plugin-react@${REACT_PLUGINS[major]}`,
    'react@19',
    'react-dom@19',
  ]);
