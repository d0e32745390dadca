import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { AssetEnvironment } from 'nestjs-assets';
import { builtRelease, RELEASE } from '../test/upgrade/builds.js';
import { FILES } from './http.js';
import { freePort, ROUNDS, sideBySide, withServer } from './load.js';
import { folder, MODULES } from './measure.js';
import { printTwins } from './twins.js';

/** All on one start of the server: the compiler is still at work in the first turns, and the median drops those. */
const TURNS = 4 * ROUNDS - 1;

/** A role of server.js, which starts its twin in the same process, and the most that it may cost beside that twin. */
const COMPARISONS = [
  { name: `A small file, against ${RELEASE}`, role: 'unguarded', target: 1.1 },
  { name: `A deep link, against ${RELEASE}`, role: 'plain-page', path: '/orders/7', target: 1.1 },
  {
    name: `An API route beside a site, against ${RELEASE}`,
    role: 'site-api',
    path: '/api/users/7',
    reply: '{"name":"Ada"}',
    target: 1.1,
  },
  { name: 'One global guard, against an ordinary controller', role: 'guarded', target: 1.15 },
];

/** What the way through Nest costs. The file is small, so that its bytes hide nothing. */
export async function benchController() {
  const [name, source] = FILES['2 KB'];
  const body = readFileSync(join(MODULES, source));
  const root = folder({ [name]: body, 'index.html': body });
  const filePath = (await AssetEnvironment.load({ root })).url(name);
  const release = builtRelease(RELEASE);

  async function measure({ role, path = filePath, reply = body }, adapter) {
    const twinPort = await freePort();
    const isGuarded = role === 'guarded';
    const compare = async (origin, { pid }) => {
      const urls = [origin + path, `http://127.0.0.1:${twinPort}${isGuarded ? `/assets/${name}` : path}`];
      for (const url of isGuarded ? urls : [])
        assert.equal((await fetch(url, { method: 'HEAD' })).status, 403, `${url} has no guard`);
      const headers = isGuarded ? { Authorization: 'Bearer bench' } : {};
      const namesOf = async (url) => [...(await fetch(url, { method: 'HEAD', headers })).headers.keys()];
      if (isGuarded) assert.deepEqual(await namesOf(urls[0]), await namesOf(urls[1]), 'The headers differ');
      return sideBySide(
        urls.map((url) => ({ url, body: Buffer.from(reply), headers, pid })),
        TURNS,
      );
    };
    return withServer(`${role}:${adapter}`, root, compare, twinPort, release);
  }

  await printTwins('CPU time for each request, 2 KB', COMPARISONS, measure);
}
