import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { folder } from './support/files.js';
import { run } from './support/programs.js';

/** A process that wants the folder `tool`. Filling it takes a while, and leaves a line in `fills`. */
function want(cwd, midway = '') {
  const program = `
    import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
    import { filledOnce } from '${new URL('support/filled-once.js', import.meta.url)}';
    filledOnce('tool', 1, () => {
      appendFileSync('fills', 'fill\\n');
      writeFileSync('tool/file', 'first ');
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 500);
      ${midway};
      appendFileSync('tool/file', 'second');
    });
    process.stdout.write(readFileSync('tool/file'));`;
  return run(process.execPath, ['--input-type=module', '--eval', program], { cwd });
}

describe('the folders that test files share', () => {
  test('are filled once, however many want them at a time', async () => {
    const dir = folder();
    const results = await Promise.all([want(dir), want(dir), want(dir)]);
    expect(results.map(({ stdout }) => stdout)).toEqual(Array(3).fill('first second'));
    expect(readFileSync(join(dir, 'fills'), 'utf8')).toBe('fill\n');
  });

  test.each([
    ['failed', 'throw new Error()'],
    ['was killed', "process.kill(process.pid, 'SIGKILL')"],
  ])('are filled again after a run that %s', async (_, midway) => {
    const dir = folder();
    expect((await want(dir, midway)).code).not.toBe(0);
    expect(await want(dir)).toMatchObject({ code: 0, stdout: 'first second' });
  });
});
