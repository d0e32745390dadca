import { basename } from 'node:path';
import { describe, expect, test } from 'vitest';
import { CHROMIUM, useBrowser } from '../support/browser.js';
import { get, IMMUTABLE } from '../support/client.js';
import { STEP_TIMEOUT, useProjects } from '../support/project.js';
import { nest12, viteReact } from '../support/templates.js';
import { blocksUnder, follow } from './steps.js';

describe.runIf(CHROMIUM)('the README and the steps by hand, word for word', { timeout: STEP_TIMEOUT }, () => {
  const newProject = useProjects();
  const newTab = useBrowser();

  test('the lines to type are those that the command writes, and they serve a Vite app', async () => {
    const project = await newProject(nest12('esm'));
    await project.copy(viteReact(), 'client');
    const written = () => ({
      files: ['src/app.module.ts', 'src/app.controller.ts'].map((file) => project.read(file)),
      scripts: ['start:dev', 'build'].map((name) => JSON.parse(project.read('package.json')).scripts[name]),
    });

    const [install, add] = blocksUnder('Set up')[0].code.trim().split('\n');
    expect(install).toBe(`npm install ../nestjs-assets/${basename(project.tarball)}`);
    await project.shell(`npm install "${project.tarball}"`);
    await project.mark();
    expect(add).toContain('--skip-install');
    await project.shell(add);
    const byCommand = written();
    await project.undo();

    await follow(blocksUnder('By hand', 'docs/cli.md'), project);
    const linesOf = ({ files, scripts }) => [files.map((text) => text.split('\n').sort()), scripts];
    expect(linesOf(written())).toEqual(linesOf(byCommand));

    for (const script of ['test:e2e', 'build']) await project.script(script);
    const app = await project.start('start:prod');
    const { page, errors } = await newTab();
    await page.goto(`${app.origin}/deep/link`);
    expect(await page.textContent('h1')).toBe('Get started');
    expect(errors).toEqual([]);
    const href = await page.getAttribute('link[rel=stylesheet]', 'href');
    expect((await get(app.port, href)).headers['cache-control']).toBe(IMMUTABLE);
  });
});
