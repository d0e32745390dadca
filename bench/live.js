import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { viteBuild } from './live-folders.js';
import { ROUNDS, sideBySide, withServers } from './load.js';
import { atMost, manyFiles, median, printTable } from './measure.js';

const FILES = 20_000;

async function benchReadingAgain() {
  const root = viteBuild(FILES);
  writeFileSync(join(root, 'config.json'), '{}');
  const kinds = {
    'A site': { root, site: true },
    'A plain folder': { root },
    'A manifest': { manifestPath: join(root, '.vite/manifest.json') },
  };
  const rows = [];
  for (const [kind, options] of Object.entries(kinds)) {
    const args = ['--expose-gc', join(import.meta.dirname, 'live-app.js'), JSON.stringify(options), root];
    const env = { ...process.env, NODE_ENV: 'production' };
    const { rounds, idleMs } = JSON.parse(
      (await promisify(execFile)(process.execPath, args, { env })).stdout,
    );
    const stallMs = Math.max(...rounds.map((round) => round.stallMs));
    rows.push([
      kind,
      atMost(stallMs, 50),
      median(rounds.map(({ cpuMs }) => cpuMs)).toFixed(0),
      idleMs.toFixed(2),
    ]);
  }
  printTable(
    [
      `${FILES.toLocaleString('en')} files, read again`,
      'Longest stall, ms',
      'CPU time, ms',
      'CPU time when idle, ms a second',
    ],
    rows,
  );
}

async function benchMiss() {
  const root = manyFiles(1000);
  const rows = [];
  for (const adapter of ['express', 'fastify']) {
    const turns = await withServers([`unguarded:${adapter}`, `serve-static:${adapter}`], root, (running) => {
      const sides = Object.values(running).map(({ origin, pid }) => ({
        url: `${origin}/assets/d1/missing.png`,
        status: 404,
        pid,
      }));
      return sideBySide(sides, ROUNDS);
    });
    const [ours, theirs] = [0, 1].map((side) => median(turns.map((turn) => turn[side].cpu)));
    rows.push([adapter, ours.toFixed(0), theirs.toFixed(0), atMost(ours / theirs, 1)]);
  }
  printTable(['A miss', 'CPU time, µs', 'serve-static, µs', 'Ratio'], rows);
}

export async function benchLive() {
  await benchReadingAgain();
  await benchMiss();
}
