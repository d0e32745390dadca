import { cpSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { ESLint } from 'eslint';
import typescript from 'typescript';
import ts from 'typescript-eslint';
import { expect, test } from 'vitest';
import { folder, PROJECT } from './support/files.js';

// The project's own configuration, without the rules that need types and so a file on disk.
const eslint = new ESLint({ cwd: PROJECT, overrideConfig: ts.configs.disableTypeChecked as any });

async function objections(path: string, code: string) {
  const [{ messages }] = await eslint.lintText(code, { filePath: join(PROJECT, 'src', path) });
  expect(messages.filter(({ fatal }) => fatal)).toEqual([]);
  return messages.filter(({ ruleId }) => ruleId === 'local/import-direction').map(({ message }) => message);
}

test.each([
  "import { a } from '../../features/site/a.js';",
  "import type { A } from '../../features/site/a.js';",
  "export type { A } from '../../features/site/a.js';",
  "type A = import('../../features/site/a.js').A;",
  "await import('../../features/site/a.js');",
  "require('../../features/site/a.js');",
])('lint refuses a feature in the core: %s', async (code) => {
  expect(await objections('core/http/new.ts', code)).toEqual([
    expect.stringContaining('core/http/ must not import from features/'),
  ]);
});

test.each([
  ['core/http/new.ts', '../../options/a.js', 'from options/'],
  ['core/http/new.ts', '../../nest/a.js', 'from nest/'],
  ['core/http/new.ts', '../../cli/a.js', 'from cli/'],
  ['core/http/new.ts', '../../asset-runtime.js', 'from the top-level files'],
  ['core/http/new.ts', '../../index.js', 'from the public names'],
  ['core/http/new.ts', '@nestjs/common', 'Only nest/'],
  ['core/http/new.ts', 'vite', 'must not import Vite'],
  ['core/html/new.ts', '../http/a.js', 'from core/http/'],
  ['core/build/manifests/new.ts', '../../html/a.js', 'from core/html/'],
  ['core/files/new.ts', '../build/a.js', 'from core/build/'],
  ['core/text/new.cts', '../files/a.js', 'from core/files/'],
  ['core/messages/new.ts', '../text/a.js', 'from core/text/'],
  ['core/tasks/new.ts', '../messages/a.js', 'from core/messages/'],
  ['core/unlisted/new.ts', '../tasks/a.js', 'is in no layer'],
  ['features/site/new.ts', '../vite/a.js', 'the feature vite'],
  ['features/archive/read/new.ts', '../../deltas/a.js', 'the feature deltas'],
  ['features/deltas/new.ts', '../site/a.js', 'the feature site'],
  ['features/site/new.ts', '../../options/a.js', 'from options/'],
  ['features/site/new.ts', 'express', 'Only nest/'],
  ['features/vite/new.ts', 'fastify', 'Only nest/'],
])('lint refuses that %s imports %s', async (path, imported, reason) => {
  expect(await objections(path, `import '${imported}';`)).toEqual([expect.stringContaining(reason)]);
});

test.each([
  ['core/http/new.ts', '../build/a.js'],
  ['features/archive/read/new.ts', '../stores/a.js'],
  ['features/deltas/new.ts', '../archive/a.js'],
  ['features/site/new.ts', '../../core/http/a.js'],
  ['features/vite/new.ts', 'vite'],
  ['new.ts', './features/site/a.js'],
  ['nest/new.ts', '@nestjs/common'],
])('lint lets %s import %s', async (path, imported) => {
  expect(await objections(path, `import '${imported}';`)).toEqual([]);
});

test('the core compiles with all else deleted', { timeout: 120_000 }, () => {
  const copy = folder();
  for (const path of ['src/core', 'package.json', 'tsconfig.json'])
    cpSync(join(PROJECT, path), join(copy, path), { recursive: true });
  symlinkSync(join(PROJECT, 'node_modules'), join(copy, 'node_modules'), 'junction');

  const { config } = typescript.readConfigFile(join(copy, 'tsconfig.json'), typescript.sys.readFile);
  const { fileNames, options } = typescript.parseJsonConfigFileContent(config, typescript.sys, copy);
  const program = typescript.createProgram(fileNames, {
    ...options,
    configFilePath: join(copy, 'tsconfig.json'),
  });
  const errors = typescript
    .getPreEmitDiagnostics(program)
    .map(
      ({ file, messageText }) =>
        `${file?.fileName}: ${typescript.flattenDiagnosticMessageText(messageText, '\n')}`,
    );
  expect(fileNames).toContainEqual(expect.stringContaining('core/http/asset-server.ts'));
  expect(errors).toEqual([]);
});
