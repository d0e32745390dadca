import { once } from 'node:events';
import { readFileSync, truncateSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { withServer } from './load.js';
import { atMost, folder, printTable } from './measure.js';

const SECONDS = 15;

async function downloadSlowly(url, until) {
  const [response] = await once(get(url, { agent: false }), 'response');
  let bytes = 0;
  for (; Date.now() < until; await sleep(20)) bytes += response.read()?.length ?? 0;
  response.destroy();
  return bytes;
}

export async function benchMemory() {
  const root = folder({ 'large.bin': '' });
  truncateSync(join(root, 'large.bin'), 1024 ** 3);
  const rows = [];
  for (const kind of ['ours:express', 'ours:fastify', 'serve-static:express']) {
    await withServer(kind, root, async (origin, { pid }) => {
      const mebibytes = (field) =>
        Number(new RegExp(`${field}:\\s+(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024;
      const before = mebibytes('VmRSS');
      const until = Date.now() + SECONDS * 1000;
      const sizes = await Promise.all(
        Array.from({ length: 20 }, () => downloadSlowly(`${origin}/assets/large.bin`, until)),
      );
      rows.push([
        kind,
        Math.round(sizes.reduce((a, b) => a + b) / 1024 ** 2),
        atMost(mebibytes('VmHWM') - before, 100),
      ]);
    });
  }
  printTable([`20 slow clients on 1 GiB, ${SECONDS} s`, 'MiB sent', 'Peak MiB added'], rows);
}
