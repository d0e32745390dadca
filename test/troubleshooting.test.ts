import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { compareMessages } from './support/quoted-messages.js';

/** Texts that are thrown, but that no user meets as an error. */
const EXEMPT = ['longer than the original', 'Each command takes --help and --json.'];

describe('docs/messages.md', () => {
  const read = (path: string) => readFileSync(join(import.meta.dirname, '..', path), 'utf8');
  const paths = readdirSync(join(import.meta.dirname, '../src'), { recursive: true, encoding: 'utf8' })
    .filter((path) => /\.c?ts$/.test(path))
    .map((path) => join('src', path));
  const { unlisted, stale } = compareMessages(
    Object.fromEntries(paths.map((path) => [path, read(path)])),
    read('docs/messages.md'),
    EXEMPT,
  );

  test('quotes each error and warning', () => {
    expect(unlisted, 'Quote each whole message in a text block, with its cause and its fix').toEqual([]);
  });

  test('quotes nothing that the code does not say', () => {
    expect(stale, 'Quote the whole message with … for each value, or remove the entry').toEqual([]);
  });
});

describe('the comparison', () => {
  const pageWith = (...quotes: string[]) => `\`\`\`text\n${quotes.join('\n\n')}\n\`\`\`\n`;
  const AGREEMENT = { unlisted: [], stale: [] };

  test.each([
    'throw new AssetConfigError("disk is full");',
    'log?.warn("disk is " + "full");',
    'log.error(ok ? `${path}` : "disk is full");',
    'problems.push({ kind, message: "disk is full" });',
    'const message = "disk is full"; problems.push({ kind, message });',
    'log.warn(explain());',
    'plan.refuse("disk is full");',
    'plan.note("disk is full");',
    'let cause; cause = "disk is full"; throw new Error(cause);',
    'const all = []; all.push("disk is full"); for (const message of all) log.warn(message);',
    'log.warn(disks.map(() => explain()).find(Boolean));',
  ])('fails both ways when the page and the code differ: %s', (code) => {
    const explain = 'export function explain() { return "disk is full"; }';
    const files = { 'a.ts': code, 'b.ts': explain };
    expect(compareMessages(files, pageWith('disk is full'))).toEqual(AGREEMENT);
    expect(compareMessages(files, pageWith('disk is empty'))).toEqual({
      unlisted: [expect.stringMatching(/^[ab]\.ts: disk is full$/)],
      stale: ['disk is empty'],
    });
  });

  test.each(['… is full.', 'is full. Free some space.', '… is full. …', '… is full. Free some space. Now.'])(
    'takes only the whole message, and not: %s',
    (quote) => {
      const files = { 'a.ts': 'log.warn(`${disk} is full. Free some space.`);' };
      expect(compareMessages(files, pageWith('… is full.\nFree some space.'))).toEqual(AGREEMENT);
      expect(compareMessages(files, pageWith(quote))).toEqual({
        unlisted: ['a.ts: … is full. Free some space.'],
        stale: [quote],
      });
    },
  );

  test('wants each cause that a frame can hold, inside the frame', () => {
    const files = {
      'a.ts': `const wrong = (cause) => new UsageError(\`\${path}: \${cause}\`);
        throw wrong("disk is full"); throw wrong("disk is gone");`,
    };
    expect(compareMessages(files, pageWith('…: disk is full', '…: disk is gone'))).toEqual(AGREEMENT);
    expect(compareMessages(files, pageWith('…: disk is full', 'disk is gone', '…: …'))).toEqual({
      unlisted: ['a.ts: disk is gone'],
      stale: ['disk is gone', '…: …'],
    });
  });

  test('lets a hole be filled only with what the code puts there', () => {
    const files = { 'a.ts': 'log.warn(`disk is full.${isOurs ? " Free some space." : ""}`);' };
    const page = pageWith('disk is full.', 'disk is full. Free some space.', 'disk is full. Buy another.');
    expect(compareMessages(files, page)).toEqual({ unlisted: [], stale: ['disk is full. Buy another.'] });
  });

  test('finds one message inside another that reports a caught error', () => {
    const files = { 'a.ts': 'throw new Error("disk is full"); log.warn(`not saved: ${messageOf(error)}`);' };
    expect(compareMessages(files, pageWith('not saved: disk is full'))).toEqual(AGREEMENT);
  });

  test('takes neither a comment nor another string for a message', () => {
    const files = { 'a.ts': 'const help = "disk is full"; // log.warn("disk is full")' };
    expect(compareMessages(files, pageWith('disk is full'))).toEqual({
      unlisted: [],
      stale: ['disk is full'],
    });
  });
});
