import { describe, expect, test } from 'vitest';
import { add, inMain, refusal } from './run.js';

const STATIC = "app.useStaticAssets(join(__dirname, '..', 'public'));";
const EJS = "app.setViewEngine('ejs');";
const ENGINES = { hbs: '*', '@types/hbs': '*', handlebars: '*', 'express-handlebars': '*' };

const withViews = (statements, imports = '') => ({
  'package.json': { type: 'module', scripts: { dev: 'nest start -w' }, dependencies: ENGINES },
  'public/css/site.css': '',
  ...inMain(statements, `import { join } from 'node:path';\n${imports}`),
});

test.each([
  [EJS, '', '{ locals: true }'],
  ["app.set('view engine', 'pug');", '', '{ locals: true }'],
  ["app.setViewEngine('hbs');", '', '{ handlebars: hbs }'],
  ["app.setViewEngine({ engine: { handlebars: require('handlebars') } });", '', '{ handlebars }'],
  [
    "app.engine('hbs', engine()); app.setViewEngine('hbs');",
    "import { engine } from 'express-handlebars';\n",
    '{ handlebars: createHandlebars() }',
  ],
])(
  'with %s, the folder is registered at its prefix, and only the module changes',
  async (line, imports, helpers) => {
    const { changed, module } = await add(withViews(`${STATIC}\n  ${line}`, imports));
    expect(changed).toEqual(['src/app.module.ts']);
    expect(module).toContain("import { join } from 'node:path';");
    expect(module).toContain(`
      root: join(__dirname, '..', 'public'),
      baseUrl: '/',
      compress: true,
      rewriteHtml: true,
      helpers: ${helpers},
      skipGuards: true,
      optional: true,
`);
  },
);

test.each([
  withViews(`${STATIC} app.setViewEngine({ engine: { nunjucks } });`),
  withViews(`${STATIC} nunjucks.configure('views', { express: app });`, "import nunjucks from 'nunjucks';\n"),
  withViews(`${STATIC} app.setViewEngine('liquid');`, "import { Liquid } from 'liquidjs';\n"),
  {
    ...withViews(STATIC, "import './pages.js';\n"),
    'src/pages.tsx': 'export const Home = () => <h1>Hi</h1>;',
  },
])('an engine that the command cannot give helpers still gains hashes (%#)', async (files) => {
  const { changed, module, warn } = await add(files);
  expect([changed, module.includes('rewriteHtml: true')]).toEqual([['src/app.module.ts'], true]);
  expect(warn).toContain('docs/views.md');
});

test.each([
  ["app.use('/static/', express.static('public'));", "root: 'public', baseUrl: '/static',"],
  ["app.useStaticAssets({ root: 'public', prefix: '/p/' });", "root: 'public', baseUrl: '/p',"],
  ["await app.register(fastifyStatic, { root: 'public' });", "root: 'public', baseUrl: '/',"],
  [
    "const top = process.cwd(); app.useStaticAssets(join(top, 'public'));",
    "root: join(process.cwd(), 'public'),",
  ],
  [
    "const isLive = process.env.LIVE === '1'; app.useStaticAssets(isLive ? 'a' : 'b');",
    "forRootAsync({ useFactory: () => ({ root: (process.env.LIVE === '1') ? 'a' : 'b',",
  ],
])('%s becomes %s', async (call, ours) => {
  expect((await add(withViews(`${call} ${EJS}`))).module.replace(/\s+/g, ' ')).toContain(ours);
});

test.each([
  ["if (isLocal) { app.useStaticAssets('public'); }", 'it does not always run'],
  ["app.useStaticAssets(config.get('DIR'));", 'its folder is worked out at run time'],
  ["app.useStaticAssets('public', { prefix });", 'its prefix is worked out at run time'],
  ["app.useStaticAssets({ root: 'public', allowedPath });", '"allowedPath"'],
  ['', 'serves no folder'],
])('nothing changes for "%s"', async (call, reason) => {
  expect(await refusal(withViews(`${call} ${EJS}`))).toContain(reason);
});

test.each([{ views: 'hbs' }, { views: 'ejs', vite: true }])('%j adds no second engine', async (flags) => {
  expect(await refusal(withViews(`${STATIC} ${EJS}`), flags)).toContain('a view engine of its own');
});

test('--views gives a folder that the app serves no second URL', async () => {
  const { module } = await add(withViews(STATIC), { views: 'ejs' });
  expect(module).toContain("root: 'assets'");
});

test('a service worker keeps the plain URLs that it may have stored', async () => {
  const said = await refusal({ ...withViews(`${STATIC} ${EJS}`), 'public/sw.js': '' });
  expect(said).toContain('The service worker sw.js');
  expect(said).not.toMatch(/^\+.*rewriteHtml/m);
});

describe('a URL with a hash passes middleware that the static call answered ahead of', () => {
  const inModule = (body, binding) => ({
    ...withViews(`${STATIC} ${EJS}`),
    'src/app.module.ts': (text) =>
      `${text}class Mine { use(req, res, next) { ${body} } }\nconsumer.apply(Mine).${binding};`,
  });

  test.each([
    withViews(`${STATIC} app.use(requireLogin); ${EJS}`),
    withViews(`${STATIC} app.use((req, res, next) => req.user ? next() : deny(res)); ${EJS}`),
    withViews(`${STATIC} app.use('/css', requireLogin); ${EJS}`),
    withViews(`app.use('/css/site.css', requireLogin); ${STATIC} ${EJS}`),
    inModule(
      "if (!req.user) return res.redirect('/login'); next();",
      "exclude('login').forRoutes('{*path}')",
    ),
  ])('so nothing changes if that may refuse it (%#)', async (files) => {
    const said = await refusal(files);
    expect(said).toMatch(/The middleware at src\/[\w.]+:\d+ may refuse a URL with a hash/);
    expect(said).not.toMatch(/^\+.*rewriteHtml/m);
  });

  test.each([
    withViews(`${STATIC} app.use(helmet(), session({ secret }), passport.session()); ${EJS}`),
    withViews(`${STATIC} app.use((req, res, next) => { res.locals.user = req.user; next(); }); ${EJS}`),
    withViews(`${STATIC} app.use('/admin', requireLogin); ${EJS}`),
    withViews(`app.use('/css', requireLogin); ${STATIC} ${EJS}`),
    inModule('console.log(req.url); next();', "forRoutes('*')"),
    inModule('throw new Error();', 'forRoutes(UsersController)'),
  ])('which is no obstacle if that treats both URLs alike (%#)', async (files) => {
    expect((await add(files)).module).toContain('rewriteHtml: true');
  });
});
