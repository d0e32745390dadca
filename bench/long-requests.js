// The CPU time of the costliest long request, over that of an ordinary one with the same status.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { Agent, get } from 'node:http';
import { join } from 'node:path';
import { FILES, IGNORE, longRequests } from '../test/support/long-requests.js';
import { atMost, folder, interleave, printTable } from './measure.js';

const REQUESTS = 300;
/** One pause of the garbage collector spoils a short sample, so the costliest are measured again, with more requests. */
const HEATS = [
  { times: 4, keeps: 100 },
  { times: 30, keeps: 6 },
];

async function startServer(settings) {
  const child = fork(join(import.meta.dirname, 'long-requests-app.js'), [JSON.stringify(settings)]);
  child.on('exit', (code) => code && child.emit('error', new Error('The server has failed.')));
  const [{ port, fileUrl }] = await once(child, 'message');
  const agent = new Agent({ keepAlive: true, maxSockets: REQUESTS });
  const send = ({ path, headers }) =>
    new Promise((resolve, reject) => {
      get({ host: '127.0.0.1', port, path, headers, agent, maxHeaderSize: 65_536 }, (reply) =>
        reply.resume().on('end', () => resolve(reply.statusCode)),
      ).on('error', reject);
    });
  const cpuTime = async () => {
    child.send('cpu');
    return (await once(child, 'message'))[0];
  };
  const costOf = async (request, times) => {
    const before = await cpuTime();
    await Promise.all(Array.from({ length: times }, () => send(request)));
    return ((await cpuTime()) - before) / times;
  };
  return { fileUrl, send, costOf, stop: () => child.kill() };
}

async function costliestOn(server, bare, base) {
  const { fileUrl } = server;
  const ordinary = new Map();
  for (const request of [
    { path: fileUrl },
    { path: `${base}gone.1f2e3d4c.js` },
    { path: `${base}docs` },
    { path: `${base}%` },
    { path: fileUrl, headers: { range: 'bytes=0-9' } },
    { path: fileUrl, headers: { range: 'bytes=99999-' } },
    { path: fileUrl, headers: { 'if-match': '"a"' } },
  ]) {
    const status = await server.send(request);
    if (!ordinary.has(status)) ordinary.set(status, request);
    await server.costOf(request, 150);
  }
  const requests = longRequests(1, REQUESTS, { base, fileUrl });
  const statuses = await Promise.all(requests.map(server.send));
  let candidates = requests.map((request, at) => ({ request, status: statuses[at] }));
  for (const { request, status } of candidates)
    if (!ordinary.has(status)) throw new Error(`${request.path.slice(0, 80)} got the status ${status}.`);
  for (const { times, keeps } of HEATS) {
    for (const candidate of candidates) candidate.cost = await server.costOf(candidate.request, times);
    candidates = candidates.sort((a, b) => b.cost - a.cost).slice(0, keeps);
  }
  const finals = [];
  for (const { request, status } of candidates) {
    const costs = await interleave(5, {
      long: () => server.costOf(request, 30),
      usual: () => server.costOf(ordinary.get(status), 30),
      inBareApp: () => bare.costOf(request, 30),
    });
    finals.push({ request, status, ...costs, ratio: costs.long / costs.usual });
  }
  return finals.sort((a, b) => b.ratio - a.ratio)[0];
}

async function rowFor(label, base, settings) {
  const [server, bare] = await Promise.all([startServer(settings), startServer({})]);
  try {
    for (let round = 0; round < 5; round++) await bare.costOf({ path: '/gone.js' }, 100);
    const { request, status, long, usual, inBareApp, ratio } = await costliestOn(server, bare, base);
    const text = request.headers[request.part] ?? request.path;
    return [
      label,
      `${request.part} of ${text.length} bytes, \`${text.slice(60, 76)}\`, ${status}`,
      ...[long, usual, inBareApp].map(Math.round),
      atMost(ratio, 5),
    ];
  } finally {
    server.stop();
    bare.stop();
  }
}

export async function benchLongRequests() {
  const manifest = JSON.stringify({ 'app.1f2e3d4c.js': 'app.1f2e3d4c.js' });
  const built = folder({ ...FILES, 'manifest.json': manifest });
  const sources = [
    ['Site', '/', { root: folder(FILES), site: true }],
    ['Plain folder', '/assets/', { root: folder(FILES) }],
    ['Manifest', '/assets/', { root: built, manifestPath: join(built, 'manifest.json') }],
  ];
  const rows = [];
  for (const [label, base, options] of sources) {
    const full = { options: { ...options, ignore: IGNORE }, archive: folder(), guarded: `${base}admin` };
    rows.push(await rowFor(label, base, { options }));
    rows.push(await rowFor(`${label}, with an archive, \`ignore\` and middleware`, base, full));
  }
  printTable(
    ['App', 'Costliest request', 'CPU, µs', 'Ordinary request', 'Same request, bare Nest', 'Times ordinary'],
    rows,
  );
}
