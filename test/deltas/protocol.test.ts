import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { expect, test } from 'vitest';
import { PROJECT } from '../support/files.js';
import { nodeOf } from '../support/installed.js';
import { run } from '../support/programs.js';

// `test:versions` runs them on Node 24, which sends `dcb`.
test('the tests of the protocol pass on Node 22, which sends `dcz`', { timeout: 300_000 }, async () => {
  const vitest = join(PROJECT, 'node_modules/vitest/vitest.mjs');
  const args = [vitest, 'run', 'test/features/deltas/deltas.test.ts'];
  const { code, stdout, stderr } = await run(nodeOf(22), args, { cwd: PROJECT, timeout: 290_000 });
  expect(code, stdout + stderr).toBe(0);
  expect(stripVTControlCharacters(stdout)).toMatch(/Tests.* \d+ passed/);
});
