import { describe, expect, test, vi } from 'vitest';
import { STEP_TIMEOUT } from '../support/project.js';
import { answersOf } from './support/answers.js';
import { useCheckouts } from './support/checkout.js';
import type { ExistingApp, Mode } from './support/existing-app.js';

const APPS = import.meta.glob<ExistingApp>('./apps/*.ts', { eager: true, import: 'default' });

// An app keeps one core busy.
vi.setConfig({ maxConcurrency: 2 });

/** Starts the app with one of its own scripts, and records its answers. `inspect` gets it while it still runs. */
async function record(checkout, app: ExistingApp, mode: Mode, inspect: (port: number) => unknown = () => {}) {
  const server = await checkout.run(mode);
  try {
    const answers = await answersOf(server.port, app, mode);
    await inspect(server.port);
    return answers;
  } catch (error: any) {
    error.message += `\n\nIn ${mode}, the app printed:\n${server.output()}`;
    throw error;
  } finally {
    await server.stop();
  }
}

/** An app that is broken would give the same answers twice, so each says what it must answer to begin with. */
function expectWorking(app: ExistingApp, mode: Mode, { urls, settings }) {
  for (const [url, status] of Object.entries(app.urls))
    expect(urls[url], `${url} in ${mode}, before nest add`).toMatchObject({ status, brokenReferences: [] });
  expect(settings).toEqual(app.settings?.[mode] ?? {});
}

async function expectGains(app: ExistingApp, mode: Mode, port: number) {
  for (const gain of app.gains ?? []) await gain[mode]?.(port);
}

async function expectUnchanged(checkout, folder: string, reason: RegExp) {
  const { output, changed } = await checkout.nestAdd(folder);
  expect(changed, output).toEqual([]);
  expect(output).toContain('Nothing was changed');
  expect(output).toMatch(reason);
}

describe.concurrent(
  'nest add keeps the answers of an app, or changes no file',
  { timeout: STEP_TIMEOUT },
  () => {
    const newCheckout = useCheckouts();

    test.for(Object.values(APPS).map((app) => [app.name, app] as const))(
      '%s',
      async ([, app], { onTestFinished }) => {
        const original = await newCheckout(app, onTestFinished);
        // Production comes first, since serve-static needs a build in development too.
        const before = {
          production: await record(original, app, 'production', (port) => app.has?.production?.(port)),
          development: await record(original, app, 'development', (port) => app.has?.development?.(port)),
        };
        expectWorking(app, 'production', before.production);
        expectWorking(app, 'development', before.development);

        const folder = app.nestFolder ?? '.';
        if (app.unchangedAtTop) await expectUnchanged(original, '.', app.unchangedAtTop);
        if (app.unchanged) return expectUnchanged(original, folder, app.unchanged);

        const { output, changed } = await original.nestAdd(folder);
        expect(changed, output).not.toEqual([]);
        for (const file of app.untouched ?? []) expect(changed, output).not.toContain(file);
        for (const name of app.untouchedScripts ?? [])
          expect(JSON.parse(original.read('package.json')).scripts[name]).toBe(
            (app.files['package.json'] as any).scripts[name],
          );
        if (app.neverPrints) expect(output).not.toMatch(app.neverPrints);
        await expectUnchanged(original, folder, /already/);

        // A clone has no build, and none of the files that nest add may have hidden from git.
        const clone = await original.clone();
        for (const { edit } of app.gains ?? []) if (edit) clone.edit(...edit);
        for (const mode of ['development', 'production'] as const) {
          const after = await record(clone, app, mode, (port) => expectGains(app, mode, port));
          expect(after, `The answers in ${mode}, after:\n${output}`).toEqual(before[mode]);
        }
      },
    );
  },
);
