import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { createServer } from 'node:net';
import { delimiter, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { PROJECT } from './files.js';

/** The path of a system program. Where it is missing, tests that need it skip with a warning, but never in CI. */
export function findProgram(...names) {
  const folders = [...process.env.PATH!.split(delimiter), '/usr/sbin'];
  const found = names
    .flatMap((name) => folders.map((dir) => join(dir, name)))
    .find((path) => existsSync(path));
  if (!found && process.env.CI) throw new Error(`${names[0]} is not installed`);
  if (!found) console.warn(`Skipping the tests that need ${names[0]}, which is not installed.`);
  return found;
}

export function run(program, args, options = {}) {
  return new Promise<any>((resolve) => {
    execFile(program, args, { timeout: 50_000, ...options }, (error: any, stdout, stderr) =>
      resolve({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
  });
}

export function cli(args, options = {}) {
  return run(process.execPath, [join(PROJECT, 'dist/esm/cli/main.js'), ...args], options);
}

export async function stop(child, signal = 'SIGKILL') {
  if (child.exitCode !== null || child.signalCode !== null) return;
  child.kill(signal);
  await once(child, 'exit');
}

/** Starts Node, and resolves with the first match of `ready` in its output. */
export function startNode(args, ready, { node = process.execPath, ...options }: any = {}) {
  const child = spawn(node, args, options);
  let output = '';
  const started = new Promise<RegExpExecArray>((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (data) => {
        const match = ready.exec((output += data));
        if (match) resolve(match);
      });
    }
    child.on('exit', () => reject(new Error(`It ended before it was ready:\n${output}`)));
  });
  return { child, started, output: () => output };
}

/** Runs the built library in a process of its own, on the program `node`. See instance.js for `settings`. */
export async function startInstance({ node, ...settings }: any) {
  const script = join(import.meta.dirname, 'instance.js');
  const { child, started, output } = startNode(
    ['--expose-gc', script, JSON.stringify(settings)],
    /listening on (\d+)/,
    { node },
  );
  onTestFinished(() => stop(child));
  return { child, output, port: Number((await started)[1]) };
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as any;
  await new Promise((done) => server.close(done));
  return port;
}
