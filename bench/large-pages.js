import assert from 'node:assert/strict';
import { PageComposer } from '../dist/modules/features/site/page-composer.js';
import { outlineOf } from '../dist/modules/features/site/html-outline.js';
import { atMost, interleave, printTable } from './measure.js';

const ROUNDS = 9;

const reading = (html) => () => outlineOf(html);

/** The work of one request, without the network. */
function transforming(count) {
  const html = Array.from({ length: count }, (_, n) => `<script>run(${n})</script>`).join('');
  const page = { html, outline: outlineOf(html) };
  const site = { exclude: [], page: new Map(), allowInlineScripts: true, transform: (text) => text };
  const composer = new PageComposer(site, '', console);
  const order = {
    match: { path: 'index.html', isMoved: false },
    custom: { 'Content-Security-Policy': "script-src 'self'" },
    exchange: { appResponse: { getHeader: () => undefined, getHeaders: () => ({}) } },
  };
  return async () => assert((await composer.compose(page, order)).nonce, 'The scripts got no nonce');
}

/** What is measured, its full size, and a function that prepares the work for a size. */
const SHAPES = [
  [
    'Reading 20,000 JSON scripts',
    20_000,
    (count) => reading('<script type="application/json">{}</script>'.repeat(count)),
  ],
  [
    'Reading a script with 10,000 `<!--`',
    10_000,
    (count) => reading(`<script>${'"<!--";'.repeat(count)}</script>`),
  ],
  [
    'Reading a script of 9 MB with one `<!--`',
    9_000_000,
    (length) => reading(`<script>"<!--${'x'.repeat(length)}"</script>`),
  ],
  ['`transform` and a policy, with 20,000 inline scripts', 20_000, transforming],
];

/** CPU time of all threads in milliseconds, as the mean of some runs. */
async function cpuTimeOf(work, runs) {
  const before = process.cpuUsage();
  for (let run = 0; run < runs; run++) await work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000 / runs;
}

export async function benchLargePages() {
  const rows = [];
  for (const [label, size, prepare] of SHAPES) {
    const [small, large] = [prepare(size / 10), prepare(size)];
    // The small page runs ten times as often, so that both sides make as much garbage.
    const { tenth, whole } = await interleave(ROUNDS, {
      tenth: () => cpuTimeOf(small, 30),
      whole: () => cpuTimeOf(large, 3),
    });
    rows.push([label, `${tenth.toFixed(2)} ms`, `${whole.toFixed(2)} ms`, atMost(whole / tenth, 12)]);
  }
  printTable(['Large pages', 'CPU for a tenth of the size', 'For the full size', 'Ratio'], rows);
}
