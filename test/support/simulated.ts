import { onTestFinished, vi } from 'vitest';
import { Archive } from '../../src/features/archive/archive.js';
import { buildIdOf } from '../../src/features/archive/build-index.js';
import { digest } from './files.js';

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;

export function simulateTime() {
  vi.useFakeTimers({
    toFake: ['Date', 'performance', 'setTimeout', 'clearTimeout', 'setInterval', 'clearInterval'],
    now: Date.UTC(2026, 0, 1),
  });
  onTestFinished(() => void vi.useRealTimers());
}

export const delay = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
export const pass = (ms) => vi.advanceTimersByTimeAsync(ms);

/** Lets time pass until `promise` settles. */
export async function awaited(promise, step = 50) {
  let isSettled = false;
  const result = Promise.resolve(promise).finally(() => (isSettled = true));
  result.catch(() => undefined);
  while (!isSettled) await pass(step);
  return result;
}

export const pathOf = (content) => `app.${digest(content, 8)}.js`;

/** A build with one file for each content, in memory, since a read from disk would not keep to the clock. */
export function buildOf(contents: string[]) {
  const byDigest = new Map(contents.map((content) => [digest(content), content]));
  const files = [...byDigest].map(([sha256, content]) => ({
    path: pathOf(content),
    query: '',
    immutable: true,
    sha256,
    size: content.length,
    modified: 0,
  }));
  return {
    id: buildIdOf(files),
    files,
    contents,
    withParts: async () => files,
    read: async (file) => Buffer.from(byDigest.get(file.sha256)!),
  };
}

export const numbered = (name, count) => Array.from({ length: count }, (_, n) => `${name} ${n}`);

export function instanceOf(build, store, retention = {}) {
  const warnings: string[] = [];
  const policy = { store, keepBuilds: 5, keepDays: 7, ...retention };
  const archive = new Archive(policy, 'default-00000000', build, { warn: (text) => warnings.push(text) });
  const fetch = async (content) =>
    (await (await archive.reader.find(pathOf(content), ''))?.content.read())?.toString();
  return Object.assign(archive, { warnings, fetch });
}

/** The ids of the listed builds. Throws if one lacks an object. */
export function listedWhole({ objects }) {
  const indexes = [...objects].filter(([key]) => key.includes('/builds/'));
  for (const [key, index] of indexes) {
    const needed = JSON.parse(Buffer.from(index).toString()).files.map(({ sha256 }) => sha256);
    const lacking = needed.filter((sha256) => !objects.has(key.replace(/builds\/.*/, `objects/${sha256}`)));
    if (lacking.length > 0) throw new Error(`${key} lacks ${lacking.length} of ${needed.length} objects`);
  }
  return indexes.map(([key]) => key.slice(-21, -5)).sort();
}
