import { runInNewContext, Script } from 'node:vm';
import { tokenize } from '@csstools/css-tokenizer';
import fc from 'fast-check';
import { parseFragment } from 'parse5';
import { createElement } from 'react';
import { renderToStaticMarkup } from 'react-dom/server';
import { expect, test } from 'vitest';
import { toJsxTag } from '../../../src/core/html/jsx-tag.js';
import { renderTag } from '../../../src/core/html/tag.js';
import { load } from '../../support/app.js';
import { build } from '../../support/files.js';

const RUNS = { seed: 1, numRuns: 600 };

/** The text that a browser finds in the element, which must end where we end it. */
function textIn(html) {
  const [element, ...rest] = parseFragment(`${html}<hr>`).childNodes as any[];
  expect(rest.map(({ nodeName }) => nodeName)).toEqual(['hr']);
  return element.childNodes[0]?.value ?? '';
}

function meaningOf(script) {
  const seen: unknown[] = [];
  const see = (value) => seen.push(value?.exec ? [value.source, value.flags] : value);
  runInNewContext(script, {
    see,
    tag: (texts) => [...texts, ...texts.raw],
    script: 2,
    a: 1,
    of: 4,
    RegExp: 0,
  });
  return JSON.stringify(seen);
}

function compiles(script) {
  try {
    return Boolean(new Script(script));
  } catch {
    return false;
  }
}

const WRITERS = [
  ['as HTML', (element, content) => renderTag({ element, attributes: {}, content })],
  [
    'through React',
    (element, content) => {
      const { tag, attributes } = toJsxTag({ element, attributes: {}, content });
      return renderToStaticMarkup(createElement(tag, attributes));
    },
  ],
] as const;

const textOf = (...pieces) =>
  fc.array(fc.constantFrom(...pieces), { maxLength: 5 }).map((all) => all.join(''));
const text = textOf(
  ...['</script>', '</SCRIPT ', '</script', '<!--', '<!--', '<script>', '<Script\t', '<script', '-->', '>'],
  ...['\\', '\\\\', '/', '"', "'", '`', '(?<!--)', '$', '{', '}', '\r\n', 'x'],
);
const statementOf = (...forms) =>
  fc
    .tuple(fc.constantFrom(...forms), text)
    .map(([form, inner]) => form.replaceAll('TEXT', () => inner))
    .filter(compiles);
const escapable = statementOf(
  ...['see("TEXT")', "see('TEXT')", 'see(`TEXT${{ a: "TEXT" }.a}TEXT`)', 'see(tag`${`TEXT`}`)'],
  ...['/* TEXT */', '// TEXT', '<!-- TEXT', '--> TEXT'],
  ...['see(/xTEXT/)', 'see(/xTEXT/gu)', 'see(/[TEXT]/i)', 'see((() => { return/[TEXT]/ })())'],
  ...['if (a) /[TEXT]/.test(see(1))', '{} /[TEXT]/.test(see(2))', 'for (a of /[TEXT]/.source) see(a)'],
  ...['see((a) / 2 + "TEXT" + 1 / 2)', 'see(a++ / 2 + "TEXT" + 1 / 2)', 'see(of / 2 + "TEXT" + 1 / 2)'],
  ...['see({}.in / 2 + "TEXT" + 1 / 2)', 'see({} / 2 + "TEXT" + 1. / 2)'],
);
const unescapable = statementOf(
  ...[
    'see(String.raw`TEXT`)',
    'see(tag`TEXT${a}TEXT`)',
    'see((tag)\n`TEXT`)',
    'see(function (t) { return t.raw }`TEXT`)',
  ],
  ...['see(1</script>/.source.length)', 'see(1<script>0)', 'see(1<<script )', 'see(a-->0)', 'see(1<!--a\n)'],
);
/** Scripts that run. The text may have broken out of its literal. */
const scriptOf = (statement) =>
  fc
    .array(statement, { minLength: 1, maxLength: 4 })
    .map((statements) => statements.join('\n;\n'))
    .filter((script) => {
      try {
        return Boolean(meaningOf(script));
      } catch {
        return false;
      }
    });

test.each(WRITERS)('a script written %s means the same, or is refused', (_, write) => {
  let refused = 0;
  fc.assert(
    fc.property(scriptOf(fc.oneof(escapable, unescapable)), (script) => {
      let html;
      try {
        html = write('script', script);
      } catch (error: any) {
        refused++;
        return void expect(error.message).toMatch(/cannot be inlined: line \d+ has "<\/?script"/i);
      }
      expect(meaningOf(textIn(html))).toBe(meaningOf(script));
    }),
    { ...RUNS, numRuns: 300 },
  );
  expect(refused).toBeGreaterThan(0);
});

test('markup in strings, comments, plain templates and regular expressions is never refused', () => {
  fc.assert(
    fc.property(scriptOf(escapable), (script) => {
      // Here the text has closed its literal, and goes on as a tagged template or as code.
      fc.pre(!/``|\/<\/script/i.test(script));
      expect(meaningOf(textIn(WRITERS[0][1]('script', script)))).toBe(meaningOf(script));
    }),
    RUNS,
  );
});

test.each(WRITERS)('a stylesheet written %s has the same tokens', (_, write) => {
  const tokensOf = (css) =>
    tokenize({ css }).map(([type, source, , , value]) => [type, value ?? (/^\W$/.test(source) && source)]);
  const css = textOf(
    '</style>',
    '</STYLE ',
    '</style',
    '<!--',
    '"',
    '\\',
    'url(',
    ')',
    '/*',
    '*/',
    '--a:',
    ' ',
  );
  fc.assert(
    fc.property(css, (sheet) => {
      expect(tokensOf(textIn(write('style', sheet)))).toEqual(tokensOf(sheet));
    }),
    RUNS,
  );
});

test.each([
  'see("\\<!--<script>")',
  'see(/(?<!--)<script>/u)',
  'see(/[</script>]/)',
  'see("<!--"); see(String.raw`<script>`)',
  'see(String.raw`<!-- <script> --> </scripts`)',
  '<!--\nsee("<script></script>")\n//-->',
  'see("//# sourceMappingURL=a.map")',
])('the file %j is inlined, and means the same', async (script) => {
  const assets = await load(build({ 'a.js': script }));
  expect(meaningOf(textIn(assets.inline('a.js')))).toBe(meaningOf(script));
});

test("only a real comment has its map's URL made absolute", async () => {
  const css = 'a{content:"/*# sourceMappingURL=a.map"}';
  const assets = await load(build({ 'a.css': css, 'a.js': 'a()\n//# sourceMappingURL=a.map\n' }));
  expect(textIn(assets.inline('a.css'))).toBe(css);
  expect(textIn(assets.inline('a.js'))).toBe('a()\n//# sourceMappingURL=/assets/a.map\n');
});

test.each([
  ['\nString.raw`</script>`', 'line 2 has "</script" in a tagged template'],
  ['html`<!-- <script>`', 'line 1 has "<script" after a "<!--"'],
  ['a</script>/.lastIndex', 'line 1 has "</script"'],
])('the file %j is refused', async (script, cause) => {
  const assets = await load(build({ 'a.js': script }));
  expect(() => assets.inline('a.js')).toThrow(`a.js cannot be inlined: ${cause}`);
});
