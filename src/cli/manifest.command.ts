import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { readTextFile } from '../core/files/text-file.js';
import { withoutSiblingSuffix } from '../core/files/siblings.js';
import { AssetConfigError } from '../core/messages/errors.js';
import { displayPath } from '../core/messages/paths.js';
import { isObject, parseJson } from '../core/text/json-text.js';
import type { Command, Invocation, Outcome } from './command.js';
import { IGNORE_FLAG, isSibling, readFolder } from './read-build.js';
import { replaceFile } from '../core/files/replace-file.js';
import { count } from './terminal.js';

const FILE_NAME = 'manifest.json';
const VERSION_LENGTH = 12;
const VERSION = new RegExp(`^[0-9a-f]{${VERSION_LENGTH}}$`);

type Version = readonly [name: string, version: string];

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
  if (existsSync(path) && !isOwnManifest(path)) {
    throw new AssetConfigError(
      `${displayPath(path)} is not an h-assets manifest that this command wrote, so it is left as it is. Move or delete it, and run this again.`,
    );
  }
  const files = await readFolder(folder, call);
  const listed = [...files.values()].filter(
    (file) => withoutSiblingSuffix(file.path) !== FILE_NAME && !isSibling(file, files),
  );
  const text = manifestText(listed.map(({ path: name, digest }) => [name, digest.slice(0, VERSION_LENGTH)]));
  await replaceFile(path, (write) => write(Buffer.from(text)).then(() => true));
  return {
    data: { manifest: path, files: listed.length },
    lines: [`Wrote ${displayPath(path)} with ${count(listed.length, 'file')}.`],
  };
}

/** The JSON is written line by line to keep it sorted. An object would put names like "404" first. */
function manifestText(versions: readonly Version[]): string {
  const lines = [...versions]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([name, version]) => `\n  ${JSON.stringify(name)}: ${JSON.stringify(`${name}?${version}`)}`);
  return `{${lines.join(',')}\n}\n`;
}

/** Bundlers and people write version queries too, so the text must be just what we write for its versions. */
function isOwnManifest(path: string): boolean {
  try {
    // Git may have changed the ends of the lines.
    const text = readTextFile(path, 'manifest', () => '').replaceAll('\r\n', '\n');
    const json = parseJson(text, path);
    if (!isObject(json)) return false;
    const versions = Object.entries(json).map(([name, url]): Version => [
      name,
      String(url).slice(name.length + 1),
    ]);
    return versions.every(([, version]) => VERSION.test(version)) && text === manifestText(versions);
  } catch {
    return false;
  }
}
