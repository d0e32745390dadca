import { fork } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { join } from 'node:path';
import { ADAPTERS } from './http.js';
import { ROUNDS, sideBySide } from './load.js';
import { atMost, folder, interleave, median, printTable } from './measure.js';

const MANY = 200_000;

async function withApp(role, adapter, root, use) {
  const env = { ...process.env, NODE_ENV: 'production' };
  const child = fork(join(import.meta.dirname, 'uploads-app.js'), [role, adapter, root], { env });
  const exited = once(child, 'exit');
  try {
    const [app] = await Promise.race([once(child, 'message'), exited]);
    if (!app?.origin) throw new Error(`${role} did not start on ${adapter}`);
    return await use({ ...app, pid: child.pid });
  } finally {
    child.kill();
    await exited;
  }
}

async function benchRequests() {
  const body = randomBytes(50_000);
  const root = folder({ 'photo.jpg': body });
  const cases = { 'An upload of 50 KB': ['photo.jpg', { body }], 'A miss': ['none.jpg', { status: 404 }] };
  const rows = [];
  async function compare(adapter, apps) {
    for (const [label, [name, expected]] of Object.entries(cases)) {
      const sides = apps.map(({ origin, pid }) => ({ url: `${origin}/uploads/${name}`, pid, ...expected }));
      const turns = await sideBySide(sides, ROUNDS);
      const costs = apps.map((_, at) => `${Math.round(median(turns.map((turn) => turn[at].cpu)))} µs`);
      const ratio = median(turns.map(([ours, peer]) => ours.cpu / peer.cpu));
      rows.push([`${label}, ${ADAPTERS[adapter]}`, ...costs, atMost(ratio, 1)]);
    }
  }
  for (const adapter of Object.keys(ADAPTERS).filter((name) => name.includes(process.env.BENCH_ONLY ?? ''))) {
    await withApp('ours', adapter, root, (ours) =>
      withApp('serve-static', adapter, root, (peer) => compare(adapter, [ours, peer])),
    );
  }
  printTable(['CPU time for each request', '`uploads`', 'serve-static', 'Ratio'], rows);
}

async function benchStartup() {
  const startupOf = (root) => () => withApp('ours', 'express', root, ({ startupMs }) => startupMs);
  const files = Object.fromEntries(Array.from({ length: MANY }, (_, n) => [`${n}.jpg`, '']));
  const { none, many } = await interleave(ROUNDS, {
    none: startupOf(folder()),
    many: startupOf(folder(files)),
  });
  printTable(
    ['Startup with `uploads`', 'No files', `${MANY} files`, 'Ratio'],
    [['Express', `${Math.round(none)} ms`, `${Math.round(many)} ms`, (many / none).toFixed(2)]],
  );
}

export async function benchUploads() {
  await benchRequests();
  await benchStartup();
}
