import type { ExistingApp } from '../support/existing-app.js';
import { hashedUrls, helpers } from '../support/gains.js';
import { controllerFor, expressMainWith, nestProject } from '../support/parts.js';

const PICTURES = Array.from({ length: 59 }, (_, index) => `assets/img/${index}.svg`);

function pageWith(stylesheet: string) {
  return `<!doctype html><link rel="stylesheet" href="${stylesheet}"><h1><%= message %></h1>\n`;
}

export default {
  name: 'EJS views with 60 relative URLs, and useStaticAssets',
  urls: {
    '/': 200,
    '/about': 200,
    '/shop/cart': 200,
    '/assets/css/app.css': 200,
    '/robots.txt': 200,
    '/nope': 404,
  },
  deployed: ['dist', 'views', 'public'],
  gains: [
    hashedUrls('/', 60),
    hashedUrls('/shop/cart', 1),
    helpers('/about', ['views/about.ejs', '/assets/css/app.css', "<%= asset_url('assets/css/app.css') %>"]),
  ],
  untouched: ['views/index.ejs', 'views/about.ejs', 'views/cart.ejs', 'src/app.controller.ts'],
  neverPrints: /hbs|handlebars/i,
  files: {
    ...nestProject({ uses: ['ejs'] }),
    'views/index.ejs':
      pageWith('assets/css/app.css') + PICTURES.map((url) => `<img src="${url}">\n`).join(''),
    'views/about.ejs': pageWith('/assets/css/app.css'),
    'views/cart.ejs': pageWith('../assets/css/app.css'),
    ...Object.fromEntries(PICTURES.map((url) => [`public/${url}`, `<svg><title>${url}</title></svg>\n`])),
    'public/assets/css/app.css': 'h1 { color: teal; }\n',
    'public/robots.txt': 'User-agent: *\n',
    'src/main.ts': expressMainWith(`app.useStaticAssets('public');
  app.setBaseViewsDir(join(__dirname, '..', 'views'));
  app.setViewEngine('ejs');`),
    'src/app.controller.ts': controllerFor({ '/': 'index', '/about': 'about', '/shop/cart': 'cart' }),
  },
} satisfies ExistingApp;
