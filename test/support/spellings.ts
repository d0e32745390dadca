import { Agent } from 'node:http';
import fc from 'fast-check';
import { onTestFinished } from 'vitest';
import { get } from './client.js';

const escaped = (text) => Buffer.from(text).toString('hex').toUpperCase().replace(/../g, '%$&');

/** Changes one match, which a number picks. */
const one = (pattern, change) => (path, pick) => {
  const matches = [...path.matchAll(pattern)];
  const match = matches[pick % matches.length];
  return match
    ? path.slice(0, match.index) + change(match[0]) + path.slice(match.index + match[0].length)
    : path;
};
const letter = (change) => one(/(?<!%.?)[a-z.]/gi, change);
const slash = (text) => one(/(?<!^)\//g, () => text);

const CHANGES = [
  letter(escaped),
  letter(escaped),
  letter((text) => escaped(text).replace('%', '%25')),
  letter((text) => text.toUpperCase()),
  ...['%2F', '%5C', '\\', '//', '/./', '/x/../', '/%2E/', '/x/%2E%2E/', ';x/', '#/', '%00/'].map(slash),
  ...['/', ';x', '#x', '?x', '?', '%20', '.'].map((end) => (path) => path + end),
  (path) => path.replace(/%../g, (escape) => escape.toLowerCase()),
  (path) => path.replace(/[@~]/g, escaped),
  (path) => path.replaceAll('%5B', '[').replaceAll('%5D', ']'),
  (path) => path.replaceAll('%C3%A9', 'e%CC%81'),
  (path) => `/${path}`,
];

/** Request targets that a client may send for one of `paths`. An absolute one names the test's own host. */
export const spellingOf = (paths) =>
  fc
    .tuple(
      fc.constantFrom(...paths),
      fc.array(fc.tuple(fc.constantFrom(...CHANGES), fc.nat(99)), { maxLength: 2 }),
      fc.constantFrom('', '', '', 'http://127.0.0.1'),
    )
    .map(
      ([path, changes, origin]) =>
        origin + changes.reduce((text, [change, pick]) => change(text, pick), encodeURI(path)),
    );

/** Each change alone, at two places. */
export const spellingsOf = (path) => [
  ...new Set([
    encodeURI(path),
    `http://127.0.0.1${encodeURI(path)}`,
    ...CHANGES.flatMap((change) => [1, 8].map((pick) => change(encodeURI(path), pick))),
  ]),
];

/** A client that keeps its connection, and follows the app's permanent redirects. */
export function visitor({ port }) {
  const agent = new Agent({ keepAlive: true });
  onTestFinished(() => agent.destroy());
  return async (target, headers = {}, method = 'GET') => {
    for (let hops = 0; hops < 4; hops++) {
      const reply = await get(port, target, headers, method, agent);
      if (reply.status !== 301) return reply;
      target = reply.headers.location;
    }
    throw new Error(`${target} redirects for ever`);
  };
}
