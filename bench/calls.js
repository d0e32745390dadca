import assert from 'node:assert/strict';
import { AssetEnvironment } from 'nestjs-assets';
import { createTokenizer } from '../dist/modules/core/text/html-tokenizer.js';
import { atMost, folder, interleave, printTable } from './measure.js';

/** Nanoseconds a call. Each loop is compiled on its own, so that no contender shares a call site. */
export function timer(calls, call) {
  const loop = new Function(
    'call',
    `let sum = 0; for (let n = 0; n < ${calls}; n++) sum += call(n); return sum; // ${Math.random()}`,
  );
  return () => {
    const startedAt = performance.now();
    assert(Number.isFinite(loop(call)));
    return ((performance.now() - startedAt) * 1e6) / calls;
  };
}

/** 100 KB of ordinary markup, with an asset URL in every `every`th card. */
function page(every) {
  let html = '<!doctype html><html><head><title>Shop</title></head><body>';
  for (let n = 0; html.length < 100_000; n++) {
    const image = every && n % every === 0 ? `/assets/${n % 1024}.js` : `/media/${n}.jpg`;
    html += `<article class="card" id="item-${n}"><img src="${image}" alt="Item ${n}" width="64"><h2><a href="/items/${n}">Item ${n}</a></h2>
      <p class="muted">A short description of the item, with <em>some</em> markup &amp; an entity.</p></article>\n`;
  }
  return Buffer.from(html).toString();
}

export async function benchCalls() {
  const names = Array.from({ length: 1024 }, (_, n) => `${n}.js`);
  const root = folder(Object.fromEntries(names.map((name) => [name, name])));
  const assets = await AssetEnvironment.load({ root, bundles: { ten: names.slice(0, 10) } });
  const map = new Map(names.map((name) => [Buffer.from(name).toString(), assets.url(name)]));
  const ready = assets.tags('ten').split('\n');
  const [usual, dense, none] = [page(10), page(1), page(0)];
  const urlsIn = (html) => assets.rewriteHtml(html).match(/\.[0-9a-f]{8}\.js/g).length;
  const tokenize = (html) => (createTokenizer({}).write(html), 1);
  // Reading a character makes V8 really assemble a string that it has so far only planned.
  const used = (text) => text.charCodeAt(text.length >> 1);
  const joinTen = () => used(ready.join('\n'));
  // Read from a list, or the compiler would lift the search out of the loop.
  const pages = [none, page(0)];

  const rows = [];
  for (const [label, peerLabel, target, calls, ours, peer] of [
    [
      '`url()`',
      'one `Map` look-up',
      5,
      2e6,
      (n) => assets.url(names[n & 1023]).length,
      (n) => map.get(names[n & 1023]).length,
    ],
    ['`tags()`, ten files', 'joining ten strings', undefined, 5000, () => used(assets.tags('ten')), joinTen],
    [
      `Rewriting 100 KB with ${urlsIn(usual)} asset URLs`,
      "the tokenizer's bare pass",
      1.5,
      100,
      () => used(assets.rewriteHtml(usual)),
      () => tokenize(usual),
    ],
    [
      `Rewriting 100 KB with ${urlsIn(dense)} asset URLs`,
      "the tokenizer's bare pass",
      1.5,
      100,
      () => used(assets.rewriteHtml(dense)),
      () => tokenize(dense),
    ],
    [
      'Rewriting 100 KB with none',
      'one string search',
      1.2,
      2000,
      (n) => assets.rewriteHtml(pages[n & 1]).length,
      (n) => pages[n & 1].indexOf('/assets/'),
    ],
  ]) {
    const times = await interleave(9, { ours: timer(calls, ours), peer: timer(calls, peer) });
    rows.push([
      label,
      times.ours < 100_000 ? `${Math.round(times.ours)} ns` : `${(times.ours / 1e6).toFixed(2)} ms`,
      peerLabel,
      target ? atMost(times.ours / times.peer, target) : (times.ours / times.peer).toFixed(2),
    ]);
  }
  printTable(['Call', 'Time', 'Beside', 'Ratio'], rows);
}
