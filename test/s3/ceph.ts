import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { PROJECT } from '../support/files.js';
import { freePort } from '../support/programs.js';

/** Where Ceph is missing, its tests skip with a warning, but never in CI. */
export function hasCeph() {
  if (existsSync(join(PROJECT, '.cache/ceph/complete')) && existsSync('/usr/bin/python3')) return true;
  const fix = 'On Debian 12, install python3 and run: scripts/ceph.sh fetch';
  if (process.env.CI) throw new Error(`Ceph is missing. ${fix}`);
  console.warn(`Skipping the tests that need Ceph. ${fix}`);
  return false;
}

export const keysOf = (user) => ({ accessKeyId: user, secretAccessKey: `${user}-secret` });

export async function startCeph(users) {
  const ports = new Set<number>();
  while (ports.size < 2) ports.add(await freePort());
  const [monitor, gateway] = [...ports].map(String);
  const script = spawn(join(PROJECT, 'scripts/ceph.sh'), ['serve', monitor, gateway, ...users], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const ended = once(script, 'exit');
  await Promise.race([once(script.stdout, 'data'), ended]);
  if (script.exitCode !== null) throw new Error('Ceph did not start. Its logs are above.');
  return { endpoint: `http://127.0.0.1:${gateway}`, stop: () => (script.stdin.end(), ended) };
}
