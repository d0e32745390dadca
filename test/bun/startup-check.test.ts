import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import { folder, PROJECT } from '../support/files.js';
import { run } from '../support/programs.js';
import { ENV, RUNTIMES } from './runtimes.js';

const INTERNALS = pathToFileURL(join(PROJECT, 'dist/modules/core/http/write/node-internals.js')).href;

describe.each(Object.entries({ ...RUNTIMES, Node: { program: process.execPath, args: [] } }))(
  'on %s',
  (_runtime, { program, args }) => {
    /** The process must also end by itself: the check may leave nothing open. */
    async function checkAfter(change) {
      const script = `import { ServerResponse } from 'node:http';
        import { canEditLastHeaders } from '${INTERNALS}';
        const { prototype } = ServerResponse;
        ${change};
        console.log(await canEditLastHeaders());`;
      const path = join(folder({ 'check.mjs': script }), 'check.mjs');
      const { code, stdout, stderr } = await run(program, [...args, path], { env: ENV });
      expect(code, stderr).toBe(0);
      return stdout.trim();
    }

    test('the check passes', async () => {
      expect(await checkAfter('')).toBe('true');
    });

    test('it fails where every method exists, but writeHead calls no hook', async () => {
      const change = `const { writeHead } = prototype;
        prototype.writeHead = function (...args) {
          delete this._storeHeader;
          for (const key of Reflect.ownKeys(this))
            if (Object.getOwnPropertyDescriptor(this, key).set)
              Object.defineProperty(this, key, { value: this[key], writable: true });
          return writeHead.apply(this, args);
        }`;
      expect(await checkAfter(change)).toBe('false');
    });

    test('it fails where the hook is called, but the cookie is sent', async () => {
      expect(await checkAfter('prototype.removeHeader = () => {}')).toBe('false');
    });

    test('it fails where the hook is called too late to edit', async () => {
      expect(await checkAfter('prototype.removeHeader = () => { throw new Error("sent"); }')).toBe('false');
    });
  },
);
