import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { AssetEnvironment } from 'nestjs-assets';
import { rate, ROUNDS, withServer } from './load.js';
import { atLeast, folder, median, MODULES, printTable } from './measure.js';

export const FILES = {
  '2 KB': ['small.js', 'bootstrap/js/src/alert.js'],
  '80 KB': ['medium.js', 'bootstrap/dist/js/bootstrap.bundle.min.js'],
  '2 MB': ['large.js', '@fortawesome/fontawesome-free/js/all.js'],
};

const SERVERS = {
  'ours:express': 'Controller on Express',
  'ceiling:express': 'Ceiling: controller on Express',
  'serve-static:express': '`@nestjs/serve-static` on Express',
  'ours:fastify': 'Controller on Fastify',
  'ceiling:fastify': 'Ceiling: controller on Fastify',
  'serve-static:fastify': '`@nestjs/serve-static` on Fastify',
  'bypass:express': '`bypassFramework` on Express',
  bare: 'Ceiling: bare `node:http`',
  sirv: '`sirv`',
  nginx: 'nginx, one worker',
};

const TARGETS = [
  {
    ours: 'ours:express',
    ceiling: 'ceiling:express',
    peer: 'serve-static:express',
    ofCeiling: 0.9,
    ofPeer: 1.7,
  },
  {
    ours: 'ours:fastify',
    ceiling: 'ceiling:fastify',
    peer: 'serve-static:fastify',
    ofCeiling: 0.85,
    ofPeer: 2.2,
  },
  { ours: 'bypass:express', ceiling: 'bare', peer: 'serve-static:express', ofCeiling: 0.85, ofPeer: 6 },
];

export async function benchHttp() {
  const contents = Object.fromEntries(
    Object.values(FILES).map(([name, source]) => [name, readFileSync(join(MODULES, source))]),
  );
  const root = folder(contents);
  const assets = await AssetEnvironment.load({ root });

  async function measure(kind, origin) {
    const urlOf = (name) => origin + (/^(ours|bypass)/.test(kind) ? assets.url(name) : `/assets/${name}`);
    // Unmeasured, so that the compiler has done its work.
    await rate(urlOf('small.js'), { seconds: 3 });
    const rates = {};
    for (const [label, [name]] of Object.entries(FILES))
      rates[label] = await rate(urlOf(name), { body: contents[name] });
    if (/^(ceiling|bare)/.test(kind)) return rates;
    const etag = (await fetch(urlOf('small.js'), { method: 'HEAD' })).headers.get('etag');
    rates[304] = await rate(urlOf('small.js'), { status: 304, etag });
    rates[404] = await rate(`${origin}/assets/gone.js`, { status: 404 });
    return rates;
  }

  const rounds = [];
  for (let round = 0; round < ROUNDS; round++) {
    console.error(`round ${round + 1} of ${ROUNDS}`);
    rounds.push({});
    for (const kind of Object.keys(SERVERS))
      rounds[round][kind] = await withServer(kind, root, (origin) => measure(kind, origin));
  }

  const cases = [...Object.keys(FILES), '304', '404'];
  const ratio = (kind, other, label) =>
    median(rounds.map((round) => round[kind][label] / round[other][label]));
  const cell = (kind, label) =>
    rounds[0][kind][label] === undefined
      ? ''
      : `${Math.round(median(rounds.map((round) => round[kind][label])))} (${ratio(kind, 'serve-static:express', label).toFixed(1)})`;
  console.log(
    `Files of ${Object.values(contents)
      .map(({ length }) => length)
      .join(', ')} bytes.`,
  );
  console.log('Requests a second, and in brackets the ratio to @nestjs/serve-static on Express:');
  printTable(
    ['Server', ...cases],
    Object.entries(SERVERS).map(([kind, name]) => [name, ...cases.map((label) => cell(kind, label))]),
  );
  printTable(
    ['Path', 'Of ceiling, 2 KB', 'Of ceiling, 80 KB', 'Times serve-static, 2 KB', '80 KB', '2 MB'],
    TARGETS.map(({ ours, ceiling, peer, ofCeiling, ofPeer }) => [
      SERVERS[ours],
      ...['2 KB', '80 KB'].map((label) => atLeast(ratio(ours, ceiling, label), ofCeiling)),
      ...['2 KB', '80 KB'].map((label) => atLeast(ratio(ours, peer, label), ofPeer)),
      atLeast(ratio(ours, peer, '2 MB'), 2),
    ]),
  );
}
