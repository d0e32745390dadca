import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, onTestFinished, vi } from 'vitest';
import { get } from './client.js';
import { folder, PROJECT, write } from './files.js';
import { filledOnce } from './filled-once.js';
import { freePort, run } from './programs.js';
import { TERMINAL } from './templates.js';

export const STEP_TIMEOUT = 600_000;

async function shell(cwd, command, env = TERMINAL) {
  const { code, stdout, stderr } = await run(command, [], { cwd, env, shell: true, timeout: STEP_TIMEOUT });
  if (code !== 0) throw new Error(`\`${command}\` ended with ${code}:\n${stdout}${stderr}`);
  return stdout + stderr;
}

/** The path of the library's tarball, which the files of a run share. Packing builds first, if the source has changed. */
export function packedLibrary() {
  const dir = filledOnce(join(inject('runFolder'), 'packed'), 'tarball', (dir) => {
    const args = ['pack', '--loglevel=error', '--pack-destination', dir];
    execFileSync('npm', args, { cwd: PROJECT, env: TERMINAL, encoding: 'utf8' });
  });
  const tarball = readdirSync(dir).find((name) => name.endsWith('.tgz'))!;
  return join(dir, tarball);
}

/** The result gives a test its own copy of a template, in which it can install the packed library. */
export function useProjects() {
  return async (template, { modules = true } = {}) => {
    const project = new Project(folder(), packedLibrary());
    if (modules) await project.copy(template, '.');
    else
      cpSync(template, project.dir, {
        recursive: true,
        filter: (path) => !/node_modules$|package-lock/.test(path),
      });
    return project;
  };
}

/** A user's project, far from our `node_modules`, and the packed library that they can install in it. */
export class Project {
  env = {
    ...TERMINAL,
    // Install scripts stay off, since some fetch binaries from other hosts. No template has a `pre` or `post` script.
    npm_config_ignore_scripts: 'true',
    // Node then compiles TypeScript's own code once, and not for each build.
    NODE_COMPILE_CACHE: join(inject('runFolder'), 'compile-cache'),
  };
  manager = 'npm';
  stopSignal = 'SIGKILL';
  /** Tests that run concurrently must each put their own hook here. */
  onTestFinished = onTestFinished;

  constructor(
    readonly dir,
    readonly tarball,
  ) {}

  /** Resolves with all that the command printed, and rejects if it fails. */
  shell(command) {
    return shell(this.dir, command, this.env);
  }

  script(name) {
    return this.shell(`${this.manager} run ${name}`);
  }

  /** Installs the packed library, with any other packages. */
  install(others = '') {
    return this.shell(`${this.manager} add "${this.tarball}" ${others}`);
  }

  copy(template, to) {
    return this.shell(`cp -RPp "${template}/." "${to}"`);
  }

  /** Remembers the files as they are, for `changed` and `undo`. */
  async mark() {
    await this.shell('git init --quiet');
    write(this.dir, { '.git/info/exclude': 'node_modules\n' });
    await this.shell('git add --all');
  }

  async changed() {
    const list = await this.shell('git ls-files --modified --others --exclude-standard');
    return list.split('\n').filter(Boolean);
  }

  undo() {
    return this.shell('git checkout --quiet -- . && git clean --quiet --force -d');
  }

  read(file) {
    return readFileSync(join(this.dir, file), 'utf8');
  }

  edit(file, from, to) {
    const text = this.read(file);
    expect(text).toMatch(from);
    write(this.dir, { [file]: text.replace(from, to) });
  }

  /** Runs a script until it answers. It gets a process group, since npm and the Nest CLI each start a child. */
  async start(script) {
    const port = await freePort();
    // The app that `nest generate app` writes reads `port`.
    const env = { ...this.env, PORT: String(port), port: String(port) };
    const child = spawn(this.manager, ['run', script], { cwd: this.dir, env, detached: true });
    const closed = once(child, 'close');
    let [output, running] = ['', true];
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (data) => (output += data));
    child.on('close', () => (running = false));
    const stop = async () => {
      if (running) process.kill(-child.pid!, this.stopSignal);
      await closed;
    };
    this.onTestFinished(stop);
    const answer = vi.waitFor(() => running && get(port, '/hello'), { timeout: 120_000, interval: 200 });
    if (!(await answer.catch(() => false))) throw new Error(`${script} did not answer:\n${output}`);
    return { port, origin: `http://localhost:${port}`, stop, output: () => output };
  }
}
