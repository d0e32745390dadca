import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { readTextFile } from '../core/files/text-file.js';
import { withoutSiblingSuffix } from '../core/files/siblings.js';
import { AssetConfigError } from '../core/messages/errors.js';
import { displayPath } from '../core/messages/paths.js';
import { isObject, parseJson } from '../core/text/json-text.js';
import { decodePath } from '../core/text/url-text.js';
import type { Command, Invocation, Outcome } from './command.js';
import { IGNORE_FLAG, isSibling, readFolder } from './read-build.js';
import { replaceFile } from '../core/files/replace-file.js';
import { count } from './terminal.js';

const FILE_NAME = 'manifest.json';
const VERSION_LENGTH = 12;

export const manifestCommand: Command = {
  name: 'manifest',
  operands: ['dir'],
  summary: 'Write an h-assets manifest.json for a folder',
  flags: IGNORE_FLAG,
  run,
};

async function run(call: Invocation): Promise<Outcome> {
  const folder = call.operands[0]!;
  const path = join(resolve(folder), FILE_NAME);
  if (existsSync(path) && !isVersionQueryManifest(path)) {
    throw new AssetConfigError(
      `${displayPath(path)} is not an h-assets manifest, so it is left as it is. Move or delete it, and run this again.`,
    );
  }
  const files = await readFolder(folder, call);
  const listed = [...files.values()].filter(
    (file) => withoutSiblingSuffix(file.path) !== FILE_NAME && !isSibling(file, files),
  );
  // The JSON is written line by line to keep it sorted. An object would put names like "404" first.
  const lines = listed
    .sort((a, b) => (a.path < b.path ? -1 : 1))
    .map(
      ({ path: name, digest }) =>
        `\n  ${JSON.stringify(name)}: ${JSON.stringify(`${name}?${digest.slice(0, VERSION_LENGTH)}`)}`,
    );
  await replaceFile(path, async (write) => {
    await write(Buffer.from(`{${lines.join(',')}\n}\n`));
    return true;
  });
  return {
    data: { manifest: path, files: listed.length },
    lines: [`Wrote ${displayPath(path)} with ${count(listed.length, 'file')}.`],
  };
}

function isVersionQueryManifest(path: string): boolean {
  try {
    const json = parseJson(
      readTextFile(path, 'manifest', () => ''),
      path,
    );
    // Laravel Mix has version queries too, but a slash before each name.
    const isEntry = ([name, url]: [string, unknown]): boolean =>
      typeof url === 'string' &&
      name[0] !== '/' &&
      [url, decodePath(url)].some((text) => text?.startsWith(`${name}?`));
    return isObject(json) && Object.entries(json).every(isEntry);
  } catch {
    return false;
  }
}
