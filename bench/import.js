import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { builtRelease, RELEASE } from '../test/upgrade/builds.js';
import { atMost, interleave, printTable } from './measure.js';

const PROJECT = join(import.meta.dirname, '..');
const ROUNDS = 9;

const probe = (...args) =>
  JSON.parse(execFileSync(process.execPath, [join(PROJECT, 'test/support/import-probe.js'), ...args]));

/** What importing the library adds to a fresh process that has already imported Nest. */
export async function benchImport() {
  const entries = {
    [`${RELEASE}, ESM`]: join(builtRelease(RELEASE), 'dist/esm/index.js'),
    ESM: join(PROJECT, 'dist/esm/index.js'),
    CommonJS: join(PROJECT, 'dist/cjs/index.js'),
  };
  const times = await interleave(
    ROUNDS,
    Object.fromEntries(Object.entries(entries).map(([name, entry]) => [name, () => probe(entry)])),
  );
  const rows = Object.entries(entries).map(([name, entry]) => ({
    name,
    ms: times[name],
    modules: probe(entry, 'files').length,
  }));
  const share = (row, key) => (row === rows[0] ? '' : atMost(row[key] / rows[0][key], 1.1));
  printTable(
    ['Import, beyond Nest', 'ms', `Against ${RELEASE}`, 'Modules', `Against ${RELEASE}`],
    rows.map((row) => [row.name, row.ms.toFixed(0), share(row, 'ms'), row.modules, share(row, 'modules')]),
  );
}
