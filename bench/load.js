import assert from 'node:assert/strict';
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { nodeOf } from '../test/support/installed.js';
import { folder } from './measure.js';

export const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 3);
const SECONDS = Number(process.env.BENCH_SECONDS ?? 1);

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

function spawnNginx(root, port) {
  const dir = folder();
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (kind) => `${kind}_temp_path ${dir}/${kind};`,
  );
  const config = `daemon off; master_process off; pid ${dir}/pid; events {}
    http {
      access_log off; log_not_found off; sendfile on; tcp_nopush on; keepalive_requests 10000000; open_file_cache max=100;
      ${temporary.join(' ')}
      server { listen 127.0.0.1:${port}; location /assets/ { alias ${root}/; expires 1y; } }
    }`;
  const args = ['-p', dir, '-e', 'stderr', '-c', join(folder({ 'nginx.conf': config }), 'nginx.conf')];
  return spawn('nginx', args, { stdio: 'inherit', env: { PATH: `${process.env.PATH}:/usr/sbin` } });
}

/** Runs `use` while a server is up on loopback. Its `kind` is `role[:adapter[:major version of Node]]`. */
export async function withServer(kind, root, use, ...extra) {
  const port = await freePort();
  const env = { ...process.env, NODE_ENV: 'production' };
  const script = join(import.meta.dirname, 'server.js');
  const major = kind.split(':')[2];
  const child =
    kind === 'nginx'
      ? spawnNginx(root, port)
      : spawn(major ? nodeOf(major) : process.execPath, [script, kind, root, port, ...extra], {
          stdio: 'inherit',
          env,
        });
  await once(child, 'spawn');
  const exited = once(child, 'exit');
  try {
    for (let tries = 0; ; tries++) {
      const socket = connect(port, '127.0.0.1');
      if (
        await once(socket, 'connect').then(
          () => socket.destroy(),
          () => false,
        )
      )
        break;
      assert(tries < 300 && child.exitCode === null, `${kind} did not start`);
      await sleep(100);
    }
    return await use(`http://127.0.0.1:${port}`, child);
  } finally {
    child.kill();
    await exited;
  }
}

/** Runs `use` while several servers are up, so that their samples can be taken side by side. */
export function withServers([kind, ...others], root, use, running = {}) {
  if (!kind) return use(running);
  return withServer(kind, root, (origin, { pid }) =>
    withServers(others, root, use, { ...running, [kind]: { origin, pid } }),
  );
}

/** User and system time of all threads. Linux counts in hundredths of a second. */
export function cpuMicroseconds(pid) {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ');
  return (Number(fields[11]) + Number(fields[12])) * 10_000;
}

/** Warms up each side, then gives one list of samples for each turn. The order alternates, so drift hits all alike. */
export async function sideBySide(sides, count) {
  for (const side of sides) await sample(side.url, { ...side, seconds: 2 });
  const turns = [];
  for (let turn = 0; turn < count; turn++) {
    const samples = [];
    for (const [at, side] of turn % 2 ? sides.entries() : [...sides.entries()].reverse())
      samples[at] = await sample(side.url, side);
    turns.push(samples);
  }
  return turns;
}

/** Requests a second and, given the server's `pid`, its CPU time for each. The reply is checked first. */
export async function sample(url, { status = 200, body, etag, headers: extra = {}, seconds = SECONDS, pid }) {
  // `fetch` adds `Cache-Control: no-cache` to a conditional request unless it has one already.
  const sent = { ...extra, ...(etag && { 'If-None-Match': etag, 'Cache-Control': 'max-age=0' }) };
  const response = await fetch(url, { headers: sent });
  const received = Buffer.from(await response.arrayBuffer());
  assert.equal(response.status, status, url);
  assert(!body || received.equals(body), `${url} has the wrong bytes`);

  const headers = Object.entries(sent).flatMap(([name, value]) => ['-H', `${name}: ${value}`]);
  const before = pid && cpuMicroseconds(pid);
  const { stdout } = await promisify(execFile)('wrk', ['-t1', '-c32', `-d${seconds}s`, ...headers, url]);
  const figure = (pattern) => Number(pattern.exec(stdout)?.[1] ?? 0);
  assert.equal(
    figure(/Non-2xx or 3xx responses: (\d+)/),
    status < 400 ? 0 : figure(/(\d+) requests in/),
    stdout,
  );
  assert(!stdout.includes('Socket errors'), stdout);
  return {
    rate: figure(/Requests\/sec:\s+([\d.]+)/),
    cpu: pid && (cpuMicroseconds(pid) - before) / figure(/(\d+) requests in/),
  };
}
