import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { get } from '../support/client.js';
import { folder, PROJECT } from '../support/files.js';
import { nodeOf } from '../support/installed.js';
import { freePort, startInstance, stop } from '../support/programs.js';

export const ENCODINGS = [
  { encoding: 'dcb', major: 24, node: nodeOf(24) },
  { encoding: 'dcz', major: 22, node: nodeOf(22) },
];

/** A reply this small, headers included, can only be a delta: Brotli leaves over 20 KB of either file. */
export const DELTA_BYTES = 2000;

const published = (path) =>
  readFileSync(join(PROJECT, 'node_modules', path), 'utf8').replace(/\/[*/]# sourceMappingURL.*/, '');

/** A large script and a large stylesheet, in which a release changes one line. */
export const sources = (release) => ({
  'app.js': `${published('katex/dist/katex.min.js')}\nwindow.release = ${release};`,
  'app.css': `${published('bootstrap/dist/css/bootstrap.min.css')}\nhtml { z-index: ${release} }`,
});

/** One port and one archive. Each `deploy` replaces the app there. */
export async function deployment(settings, { deltas = true } = {}) {
  const port = await freePort();
  const archive = { directory: folder(), deltas };
  let instance;
  return {
    port,
    async deploy(options) {
      if (instance) await stop(instance.child, 'SIGTERM');
      instance = await startInstance({
        ...settings,
        port,
        archive,
        options: { private: false, ...options },
        countBytes: true,
      });
    },
    log: () => instance.output(),
    /** What the present app wrote to its sockets for each script and stylesheet. */
    async bytesSent() {
      const sent = JSON.parse((await get(port, '/sent')).text);
      return sent.filter(({ url }) => /\.(js|css)(\?|$)/.test(url)).map(({ bytes }) => bytes);
    },
  };
}
