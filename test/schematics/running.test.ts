import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import ts from 'typescript';
import { describe, expect, onTestFinished, test } from 'vitest';
import { patchOf } from '../../src/schematics/patch.js';
import { get, IMMUTABLE } from '../support/client.js';
import { folder, PROJECT, write } from '../support/files.js';
import { add, inMain, serving, VITE } from './run.js';

const SITE = { 'client/index.html': '<h1>Home</h1>', 'client/about.html': '<h1>About</h1>' };
const HTML = { accept: 'text/html' };

function applied(files, patch) {
  const dir = folder(files);
  execFileSync('git', ['apply'], { cwd: dir, input: patch, stdio: 'pipe' });
  return dir;
}

/** The project as the user has it once they have applied what the command printed. */
function withPrintedLines({ before, changed, warn }) {
  expect(changed).toEqual([]);
  return applied(before, warn.slice(warn.indexOf('--- ')));
}

/** Compiles the project, and starts it on loopback with our packages. */
async function start(dir, env = {}) {
  const compilerOptions = {
    module: 'esnext',
    target: 'es2022',
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
  } as any;
  for (const name of readdirSync(join(dir, 'src'))) {
    const source = readFileSync(join(dir, 'src', name), 'utf8').replace(
      /await app\.listen.*/,
      "await app.listen(0, '127.0.0.1'); process.send(app.getHttpServer().address().port);",
    );
    write(dir, { [`dist/${name.replace(/ts$/, 'js')}`]: ts.transpile(source, compilerOptions) });
  }
  mkdirSync(join(dir, 'dist/node_modules'));
  symlinkSync(PROJECT, join(dir, 'dist/node_modules/nestjs-assets'));
  symlinkSync(join(PROJECT, 'node_modules'), join(dir, 'node_modules'));
  const app = spawn(process.execPath, ['dist/main.js'], {
    cwd: dir,
    env: { ...process.env, ...env },
    stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
  });
  onTestFinished(() => void app.kill());
  const [port] = await Promise.race([once(app, 'message'), once(app, 'exit').then(() => [])]);
  expect(port, 'the app has started').toBeDefined();
  return (url) => get(port, url, HTML);
}

test('a patch turns any text into any other', () => {
  const text = fc
    .array(fc.constantFrom('a\n', 'b\n', 'c\r\n', '\n', 'd'), { minLength: 1, maxLength: 25 })
    .map((lines) => lines.join(''));
  fc.assert(
    fc.property(fc.option(text, { nil: undefined }), text, (before, after) => {
      fc.pre(before !== after);
      const dir = applied(before === undefined ? {} : { file: before }, patchOf('file', before, after));
      expect(readFileSync(join(dir, 'file'), 'utf8')).toBe(after);
    }),
    { seed: 1, numRuns: 60 },
  );
});

describe('the printed lines work as printed', { timeout: 60_000 }, () => {
  test('for options with no exact equivalent', async () => {
    const call = `forRoot({
      rootPath: join(process.cwd(), 'client'),
      renderPath: '/',
      transformIndexHtml: (html) => html.replace('Home', 'Mine'),
      serveStaticOptions: { extensions: ['html'] },
    })`;
    const open = await start(withPrintedLines(await add({ ...SITE, ...serving(call) })));
    expect((await open('/index.html')).text).toContain('Mine');
    expect((await open('/about')).text).toContain('About');
    expect((await open('/unknown')).status).toBe(404);
  });

  test('for an API that serves no files', async () => {
    const dir = withPrintedLines(await add({ 'public/secret.txt': 'no', ...inMain('app.enableCors();') }));
    write(dir, { 'assets/new.txt': 'new' });
    const open = await start(dir);
    expect((await open('/assets/new.txt')).text).toBe('new');
    expect((await open('/assets/secret.txt')).status).toBe(404);
  });

  test('for a protected folder in an app with no views', async () => {
    const main = inMain(
      "app.use('/members', (req, res, next) => (req.query.key ? next() : res.sendStatus(401)));\n" +
        "  app.useStaticAssets('members', { prefix: '/members' });",
    );
    const open = await start(withPrintedLines(await add({ 'members/report.txt': 'mine', ...main })));
    const urls = ['/members/report.txt?key=1', '/members/report.txt', '/assets/report.txt', '/report.txt'];
    expect(await Promise.all(urls.map(async (url) => (await open(url)).status))).toEqual([
      200, 401, 404, 404,
    ]);
  });
});

describe('the changed app runs', { timeout: 60_000 }, () => {
  test('a factory that returned no folder still serves none', async () => {
    const call = `forRootAsync({
      useFactory: () => {
        if (!process.env.SERVE) return [];
        return [{ rootPath: 'client', serveRoot: process.env.BASE || undefined }];
      },
    })`;
    const { after, module } = await add({ ...SITE, 'unused/a.txt': '', ...serving(call) });
    expect(module).not.toContain('ServeStatic');
    const [off, on] = [await start(folder(after)), await start(folder(after), { SERVE: '1' })];
    for (const url of ['/about.html', '/unused/a.txt']) expect((await off(url)).status).toBe(404);
    expect((await on('/about.html')).text).toContain('About');
  });

  test('a project from nest new --minimal gets its views in its one file', async () => {
    const { after } = await add({}, {}, 'esm', true);
    const open = await start(folder(after));
    const [, stylesheet] = /href="(.*?)"/.exec((await open('/')).text)!;
    expect((await open(stylesheet)).headers['cache-control']).toBe(IMMUTABLE);
    expect((await open('/hello')).text).toBe('Hello World!');
  });

  test('Vite stays off under NODE_ENV=production, whatever script runs', async () => {
    const { after } = await add({ ...VITE, 'client/dist/index.html': '<h1>Built</h1>' });
    const open = await start(folder(after), { NODE_ENV: 'production', npm_lifecycle_event: 'start:dev' });
    expect((await open('/')).text).toContain('Built');
  });
});
