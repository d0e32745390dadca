import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { startApp } from '../support/app.js';
import { folder, write } from '../support/files.js';
import { installed, nodeOf } from '../support/installed.js';
import { blocksUnder, workIn } from '../support/manual.js';
import { freePort, startNode, stop } from '../support/programs.js';
import { route } from '../support/routes.js';
import { angular } from './apps/angular.js';
import { next } from './apps/next.js';
import { nuxt } from './apps/nuxt.js';
import { BUILD_TIMEOUT, ENV } from './build-app.js';

const PAGE = 'docs/sites.md';

test.each([
  ['Angular', angular, ['serve', '--proxy-config', 'proxy.conf.mjs', '--host', '127.0.0.1']],
  ['Next', next, ['dev', '--hostname', '127.0.0.1']],
  ['Nuxt', nuxt, ['dev', '--no-fork', '--host', '127.0.0.1']],
])(
  "%s's dev server passes the API on to an app that has no build, as the manual says",
  async (_name, app, args) => {
    workIn(folder());
    const nest = await startApp(
      'express',
      { root: 'client/dist', site: true, optional: true },
      {
        controllers: [route('hello', () => 'from Nest')],
        setup: (nestApp) => void nestApp.setGlobalPrefix('api'),
      },
    );

    const home = installed(`tool-${app.name}`, app.packages);
    const project = join(home, 'dev-app');
    rmSync(project, { recursive: true, force: true });
    const { code } = blocksUnder(PAGE, "Another tool's dev server").find((block) =>
      block.code.includes(`, for ${app.name === 'angular' ? 'ng' : app.name} `),
    )!;
    const config = { [/^\/\/ ([^,]+)/.exec(code)![1]]: code.replace(':3000', `:${nest.port}`) };
    write(project, { 'package.json': { name: 'app', private: true }, ...app.sources(1), ...config });

    const port = await freePort();
    const { child, started } = startNode(
      [join(home, 'node_modules', app.command[0]), ...args, '--port', String(port)],
      new RegExp(`127.0.0.1:\\D*${port}`),
      { cwd: project, env: ENV, node: app.node && nodeOf(app.node) },
    );
    onTestFinished(() => stop(child, 'SIGTERM'));
    await started;
    const hello = async () => (await fetch(`http://127.0.0.1:${port}/api/hello`)).text();
    await expect.poll(hello, { timeout: 120_000, interval: 500 }).toBe('from Nest');
  },
  BUILD_TIMEOUT,
);
