import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Linter } from 'eslint';
import { expect, onTestFinished, test } from 'vitest';
import { noImportCycles } from '../scripts/no-import-cycles.js';

/** Lints `a.ts`, which imports `b.ts`, which imports `c.ts`. */
function lint(c: string) {
  const cwd = mkdtempSync(join(tmpdir(), 'cycles-'));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  writeFileSync(join(cwd, 'b.ts'), "import './c.js';");
  writeFileSync(join(cwd, 'c.ts'), c);
  const config: Linter.Config = {
    files: ['*.ts'],
    plugins: { local: { rules: { cycles: noImportCycles as any } } },
    rules: { 'local/cycles': 'error' },
  };
  return new Linter({ cwd }).verify("import 'node:fs';\nimport './b.js';", config, join(cwd, 'a.ts'));
}

test.each([
  "import { a } from './a.js';",
  "import type { A } from './a.js';",
  "export type { A } from './a.js';",
  "type A = import('./a.js').A;",
  "await import('./a.js');",
])('lint refuses a cycle that is closed by %s', (c) => {
  expect(lint(c)).toMatchObject([
    { line: 2, message: expect.stringContaining('a.ts -> b.ts -> c.ts -> a.ts') },
  ]);
});

test.each(["// import './a.js';", "import './b.js';", "import './absent.js';"])(
  'lint does not blame a file that is in no cycle: %s',
  (c) => expect(lint(c)).toEqual([]),
);
