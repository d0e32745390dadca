import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { loadavg } from 'node:os';
import { atMost, folder, median, printTable } from './measure.js';
import { SHAPES } from './shapes.js';

const [FEW, MANY] = [1000, 10_000];
const ROUNDS = 3;

// Linux carries `maxRSS` over from the parent process, and `VmHWM` not.
const START = `
  const { readFileSync } = await import('node:fs');
  const { AssetEnvironment } = await import(process.argv[1]);
  console.warn = () => {};
  const before = process.cpuUsage();
  await AssetEnvironment.load(JSON.parse(process.argv[2]));
  const { user, system } = process.cpuUsage(before);
  const peakKiB = /VmHWM:\\s*(\\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1];
  console.log(JSON.stringify({ ms: (user + system) / 1000, mib: peakKiB / 1024 }));`;

/** CPU time of all threads, and peak memory, each in a new process. */
function start({ files, options }) {
  const cwd = folder(files);
  const args = [
    '--input-type=module',
    '-e',
    START,
    import.meta.resolve('nestjs-assets'),
    JSON.stringify(options),
  ];
  const runs = Array.from({ length: ROUNDS }, () =>
    JSON.parse(execFileSync(process.execPath, args, { cwd })),
  );
  rmSync(cwd, { recursive: true });
  return { ms: median(runs.map(({ ms }) => ms)), mib: median(runs.map(({ mib }) => mib)) };
}

export function benchScaling() {
  const empty = start({ files: {}, options: { root: '.' } });
  const net = ({ ms, mib }) => ({ ms: ms - empty.ms, mib: mib - empty.mib });
  const costs = new Map(
    Object.entries(SHAPES).map(([label, shape]) => [
      label,
      [FEW, MANY].map((count) => net(start(shape(count)))),
    ]),
  );
  printTable(
    [
      'Startup, less an empty one',
      'CPU for 1,000 files',
      'For 10,000',
      'Ratio',
      'Memory for 1,000',
      'For 10,000',
      'Ratio',
    ],
    [...costs].map(([label, [few, many]]) => [
      label,
      ...[few, many].map(({ ms }) => `${Math.round(ms)} ms`),
      atMost(many.ms / few.ms, 12),
      ...[few, many].map(({ mib }) => `${mib.toFixed(1)} MiB`),
      atMost(many.mib / few.mib, 12),
    ]),
  );
  const [nested, flat] = ['A page in each folder', 'Pages in one folder'].map(
    (label) => costs.get(label)[1].ms,
  );
  printTable(
    ['Pages', 'CPU with each in its folder, over that with all in one', 'Load average'],
    [['10,000', atMost(nested / flat, 1.5), loadavg()[0].toFixed(1)]],
  );
}
