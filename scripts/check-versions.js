// Runs the Nest and HTTP suites on the ends of the peer range, and on a newer Node. `npm test` has the
// newest Nest 12 on the Node that runs it.
import { execFileSync } from 'node:child_process';
import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { CLEAN_ENV, installed, nodeOf } from '../test/support/installed.js';

const project = join(import.meta.dirname, '..');

const nest = (version, fastify = version) => [
  ...['common', 'core', 'testing', 'platform-express'].map((part) => `@nestjs/${part}@${version}`),
  `@nestjs/platform-fastify@${fastify}`,
];
// These import Nest, and must find the version under test.
const companions = (major) => [
  `@nestjs/swagger@${major === 11 ? '11.0' : 12}`,
  '@nestjs/throttler',
  '@nestjs/observe',
  '@nestjs/cache-manager',
  `@nestjs/serve-static@${major === 11 ? 5 : 12}`,
];

const RUNS = {
  'nest-11-oldest': { packages: [...nest('11.0.0'), ...companions(11)] },
  'nest-11-newest': { packages: [...nest('11'), ...companions(11)], node: 24 },
  // The Fastify adapter has no 12.0.0.
  'nest-12-oldest': { packages: [...nest('12.0.0', '12.0.1'), ...companions(12)] },
  'nest-12-newest': { packages: [...nest('12'), '@nestjs/platform-node@12', ...companions(12)], node: 24 },
};

/** The tests that run an app, and so depend on the versions of Nest and its adapters. */
const SUITES = [
  'test/nest',
  'test/core/http',
  'test/features/site/sites',
  'test/features/site/site-pages',
  'test/features/site/inline-scripts',
  'test/features/deltas',
  'test/features/rewrite-html/rewrite-responses',
];

const { values, positionals } = parseArgs({
  options: { 'install-only': { type: 'boolean' } },
  allowPositionals: true,
});
const chosen = positionals.length > 0 ? positionals : Object.keys(RUNS);
for (const name of chosen) {
  const { packages, node } = RUNS[name];
  console.log(`\n${name}, on Node ${node ?? process.versions.node}`);
  // A copy below the checkout finds its own Nest first, and all other packages above it.
  const dir = installed(name, packages);
  if (values['install-only']) continue;
  for (const part of ['src', 'test', 'dist', 'package.json', 'tsconfig.json', 'vitest.config.js']) {
    rmSync(join(dir, part), { recursive: true, force: true });
    cpSync(join(project, part), join(dir, part), { recursive: true });
  }
  const vitest = join(project, 'node_modules/vitest/vitest.mjs');
  execFileSync(node ? nodeOf(node) : process.execPath, [vitest, 'run', ...SUITES], {
    cwd: dir,
    env: CLEAN_ENV,
    stdio: 'inherit',
  });
}
