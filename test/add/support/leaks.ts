import { readFileSync } from 'node:fs';
import { Agent } from 'node:http';
import { join, posix } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { get } from '../../support/client.js';
import { digest } from '../../support/files.js';
import { urlsByVisitor, VISITORS, withoutHashes } from './answers.js';
import type { ExistingApp } from './existing-app.js';

/** Names a file's content, so that a copy, a compressed copy and a page with hashed URLs count as the file. */
function contentOf(bytes: Buffer) {
  const isGzip = bytes[0] === 0x1f && bytes[1] === 0x8b;
  return digest(withoutHashes((isGzip ? gunzipSync(bytes) : bytes).toString()));
}

/** Every URL that the file could have, whichever of its folders is served at one of the prefixes. */
function urlsOf(path: string, bytes: Buffer, prefixes: string[]) {
  const names = path.split('/').map((_, index, parts) => parts.slice(index).join('/'));
  const spellings = names.flatMap((name) => [
    name,
    `${name}.gz`,
    name.replace(/(\.\w+)?$/, `.${digest(bytes, 8)}$1`),
    name.replace(/(index)?\.html$/, ''),
  ]);
  return prefixes.flatMap((prefix) => spellings.map((spelling) => posix.join(prefix, spelling)));
}

function prefixesOf(app: ExistingApp) {
  const urls = urlsByVisitor(app).flatMap(([, urls]) => Object.keys(urls));
  const served = urls.filter((url) => posix.extname(url) !== '');
  return ['/', '/assets', ...served.map((url) => url.slice(0, url.indexOf('/', 1) + 1) || '/')];
}

/** Tries to fetch these files of the folder as each visitor, and lists what arrives. */
export async function fetchableFiles(port: number, app: ExistingApp, dir: string, paths: string[]) {
  const files = paths.map((path) => [path, readFileSync(join(dir, path))] as const);
  const pathsByContent = new Map(files.map(([path, bytes]) => [contentOf(bytes), path]));
  const urls = new Set(files.flatMap(([path, bytes]) => urlsOf(path, bytes, prefixesOf(app))));
  const agent = new Agent({ keepAlive: true });
  const found: { visitor: string; url: string; path: string; content: string }[] = [];
  for (const [visitor] of urlsByVisitor(app))
    for (const url of urls) {
      const content = contentOf((await get(port, url, VISITORS[visitor], 'GET', agent)).body);
      const path = pathsByContent.get(content);
      if (path) found.push({ visitor, url, path, content });
    }
  agent.destroy();
  return found;
}

/** What a visitor can fetch now, and could not before. */
export function leaks(before, after): string[] {
  return after
    .filter(
      (now) => !before.some(({ visitor, content }) => visitor === now.visitor && content === now.content),
    )
    .map(({ visitor, url, path }) => `A ${visitor} gets ${path} at ${url}`);
}
