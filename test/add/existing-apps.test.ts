import { describe, expect, test, vi } from 'vitest';
import { get } from '../support/client.js';
import { STEP_TIMEOUT } from '../support/project.js';
import { answersOf, settingsOf, urlsByVisitor } from './support/answers.js';
import { useCheckouts } from './support/checkout.js';
import type { ExistingApp, Mode } from './support/existing-app.js';
import { fetchableFiles, leaks } from './support/leaks.js';
import { applyPrintedLines } from './support/printed-lines.js';

const APPS = import.meta.glob<ExistingApp>('./apps/*.ts', { eager: true, import: 'default' });

// An app keeps one core busy.
vi.setConfig({ maxConcurrency: 2 });

/** Starts the app with one of its own scripts, and gives `inspect` its port and the copy in which it runs. */
async function whileRunning<T>(checkout, mode: Mode, inspect: (port: number, place) => Promise<T>) {
  const { port, place, output, stop } = await checkout.run(mode);
  try {
    return await inspect(port, place);
  } catch (error: any) {
    error.message += `\n\nIn ${mode}, the app printed:\n${output()}`;
    throw error;
  } finally {
    await stop();
  }
}

/** What the app answers, and which files its visitors can fetch, apart from those that the command `created`. */
async function record(checkout, mode: Mode, port: number, created: string[] = []) {
  const app: ExistingApp = checkout.app;
  if (app.uploadUrl) await get(port, app.uploadUrl, {}, 'POST');
  const answers = await answersOf(port, app);
  expect(await settingsOf(port, app)).toEqual(app.settings?.[mode] ?? {});

  const isAskedFor = (path) =>
    created.includes(path) || app.publishes?.some((dir) => path.startsWith(`${dir}/`));
  const paths = (await checkout.files()).filter((path) => !isAskedFor(path));
  return { answers, fetchable: await fetchableFiles(port, app, checkout.dir, paths) };
}

/** An app that is broken would give the same answers twice, so each says what it must answer to begin with. */
function expectWorking(app: ExistingApp, answers) {
  for (const [visitor, urls] of urlsByVisitor(app))
    for (const [url, status] of Object.entries(urls)) {
      const request = `${url} for a ${visitor}`;
      expect(answers[request], `${request}, before nest add`).toMatchObject({ status, brokenReferences: [] });
    }
}

async function expectUnchanged(checkout, folder: string, reason: RegExp, flags = '') {
  const { output, changed } = await checkout.nestAdd(folder, flags);
  expect(changed, output).toEqual([]);
  expect(output).toContain('Nothing was changed');
  expect(output).toMatch(reason);
  return output;
}

/** Runs the command, and applies its lines if it only prints them. */
async function setUp(checkout, folder: string) {
  const app: ExistingApp = checkout.app;
  if (app.unchangedAtTop) await expectUnchanged(checkout, '.', app.unchangedAtTop);
  if (app.unchangedWithoutFlags) await expectUnchanged(checkout, folder, app.unchangedWithoutFlags);

  const earlier = await checkout.files();
  const { output, changed } = await checkout.nestAdd(folder, app.flags);
  if (app.mayPrint && changed.length === 0) applyPrintedLines(checkout.dir, output);
  else expect(changed, output).not.toEqual([]);

  for (const file of app.untouched ?? []) expect(changed, output).not.toContain(file);
  for (const name of app.untouchedScripts ?? [])
    expect(JSON.parse(checkout.read('package.json')).scripts[name]).toBe(
      (app.files['package.json'] as any).scripts[name],
    );
  if (app.neverPrints) expect(output).not.toMatch(app.neverPrints);
  if (changed.length > 0) await expectUnchanged(checkout, folder, /already/, app.flags);
  return { output, created: changed.filter((path) => !earlier.includes(path)) };
}

describe.concurrent('nest add', { timeout: STEP_TIMEOUT }, () => {
  const newCheckout = useCheckouts();
  const apps = Object.values(APPS).map((app) => [app.name, app] as const);

  test.for(apps.filter(([, app]) => app.unchanged))(
    'changes no file of %s',
    async ([, app], { onTestFinished }) => {
      const checkout = await newCheckout(app, onTestFinished);
      const output = await expectUnchanged(checkout, app.nestFolder ?? '.', app.unchanged!, app.flags);
      if (app.neverPrints) expect(output).not.toMatch(app.neverPrints);
      await app.afterwards?.(checkout);
    },
  );

  test.for(apps.filter(([, app]) => !app.unchanged))(
    'keeps the answers and the secrets of %s',
    async ([, app], { onTestFinished }) => {
      const original = await newCheckout(app, onTestFinished);
      // Until it is set up, an app gives the same answers in both modes.
      const before = await whileRunning(original, 'production', (port, place) =>
        record(place, 'production', port),
      );
      expectWorking(app, before.answers);

      const { output, created } = await setUp(original, app.nestFolder ?? '.');

      // A clone has no build, and none of the files that nest add may have hidden from git.
      const clone = await original.clone();
      for (const { edit } of app.gains ?? []) if (edit) clone.edit(...edit);
      // What a flag sets up needs no build in development. A front end that was served already needs one, as it did.
      const modes: Mode[] = app.flags ? ['development', 'production'] : ['production', 'development'];
      for (const mode of modes)
        await whileRunning(clone, mode, async (port, place) => {
          const after = await record(place, mode, port, created);
          expect(leaks(before.fetchable, after.fetchable), `The leaks after:\n${output}`).toEqual([]);
          expect(after.answers, `The answers after:\n${output}`).toEqual(before.answers);
          for (const gain of app.gains ?? []) await gain[mode]?.(port);
        });
    },
  );
});
