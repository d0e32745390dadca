import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { afterAll, beforeAll } from 'vitest';
import { write } from '../../support/files.js';
import { packedLibrary, Project, STEP_TIMEOUT } from '../../support/project.js';
import { pnpm } from '../../support/templates.js';
import type { ExistingApp, Mode } from './existing-app.js';
import { sharedPackages } from './packages.js';

const SCRIPTS = { development: 'start:dev', build: 'build', production: 'start:prod' };
const COMMIT =
  'git add --all && git -c user.name=Test -c user.email=test@example.com -c commit.gpgsign=false commit --quiet --allow-empty -m Save';

/**
 * The result gives a test an app in a git repository of its own. The apps lie in one folder, beside these two:
 *
 *     shared/node_modules   the shared packages and the packed library, to which each app under npm has a link
 *     bin/                  pnpm
 */
export function useCheckouts() {
  let work, tarball;
  beforeAll(async () => {
    tarball = packedLibrary();
    work = realpathSync(mkdtempSync(join(tmpdir(), 'assets-apps-')));
    for (const name of ['shared', 'bin']) mkdirSync(join(work, name));
    symlinkSync(pnpm(), join(work, 'bin/pnpm'));
    const shared = new Project(join(work, 'shared'), tarball);
    // Hard links are quick, but cannot cross file systems.
    const packages = sharedPackages();
    await shared.shell(`cp -RPpl "${packages}" . 2>/dev/null || cp -RPpf "${packages}" .`);
    await shared.shell(`tar -xzf "${tarball}" && mv package node_modules/nestjs-assets`);
  }, STEP_TIMEOUT);
  afterAll(() => rmSync(work, { recursive: true, force: true }));

  return async (app: ExistingApp, onTestFinished) => {
    const checkout = new Checkout(app, work, tarball, onTestFinished);
    write(checkout.dir, app.files);
    await checkout.shell('git init --quiet');
    await checkout.prepare();
    return checkout;
  };
}

class Checkout extends Project {
  /** Turborepo runs its tasks in process groups of their own, and must get the chance to end them. */
  stopSignal = 'SIGTERM';

  constructor(
    readonly app: ExistingApp,
    readonly work,
    tarball,
    onTestFinished,
  ) {
    super(mkdtempSync(join(work, 'app-')), tarball);
    this.manager = app.manager ?? 'npm';
    this.onTestFinished = onTestFinished;
    Object.assign(this.env, {
      PATH: join(work, 'bin') + delimiter + this.env.PATH,
      npm_config_update_notifier: 'false',
      TURBO_TELEMETRY_DISABLED: '1',
      TURBO_NO_UPDATE_NOTIFIER: '1',
    });
  }

  /** Does what a developer does after a clone. */
  async prepare() {
    write(this.dir, this.app.localFiles ?? {});
    if (this.manager === 'npm')
      return symlinkSync(join(this.work, 'shared/node_modules'), join(this.dir, 'node_modules'));
    // `nest add` installs the library in the folder where it runs, before it starts our code.
    await this.shell(`pnpm --dir ${this.app.nestFolder ?? '.'} add "${this.tarball}"`);
    if (!this.app.nestFolder) return;
    await this.shell(`pnpm --workspace-root add "${this.tarball}"`);
    await this.shell('pnpm install');
  }

  /** Starts the app. For production, it builds and deploys the app first. */
  async run(mode: Mode) {
    const scripts = { ...SCRIPTS, ...this.app.scripts };
    if (mode === 'production') await this.script(scripts.build);
    const place = mode === 'production' && this.app.deployed ? await this.deploy() : this;
    return { place, ...(await place.start(scripts[mode])) };
  }

  /** Runs the command with a CLI that is installed globally, and lists the files that changed, ignored ones too. */
  async nestAdd(folder: string, flags = '') {
    const nest = join(this.work, 'shared/node_modules/.bin/nest');
    const before = await this.checksums();
    // Without `--skip-install`, the CLI would ask the registry for our name.
    const output = await this.shell(`cd ${folder} && "${nest}" add nestjs-assets --skip-install ${flags}`);
    const after = await this.checksums();
    const paths = Object.keys({ ...before, ...after });
    return {
      output: stripVTControlCharacters(output),
      changed: paths.filter((path) => before[path] !== after[path]),
    };
  }

  async clone() {
    await this.shell(COMMIT);
    const clone = new Checkout(this.app, this.work, this.tarball, this.onTestFinished);
    await clone.shell(`git clone --quiet "${this.dir}" .`);
    await clone.prepare();
    return clone;
  }

  /** The project's own files, with what it built and what git ignores. */
  async files() {
    return Object.keys(await this.checksums());
  }

  private async deploy() {
    const server = new Checkout(this.app, this.work, this.tarball, this.onTestFinished);
    await this.shell(`tar -cf - package.json ${this.app.deployed!.join(' ')} | tar -xf - -C "${server.dir}"`);
    await server.prepare();
    return server;
  }

  private async checksums() {
    const list = await this.shell(
      'find . -name .git -prune -o -name node_modules -prune -o -type f -exec cksum {} +',
    );
    const lines = [...list.matchAll(/^(\d+ \d+) \.\/(.*)$/gm)];
    return Object.fromEntries(lines.map(([, checksum, path]) => [path, checksum]));
  }
}
