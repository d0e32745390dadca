import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { openManifest } from '../core/build/manifests/manifest-file.js';
import { runToEnd } from '../core/tasks/work.js';
import { ownManifestText, ownVersionOf } from '../core/build/manifests/own-manifest.js';
import { withoutSiblingSuffix } from '../core/files/siblings.js';
import { AssetConfigError } from '../core/messages/errors.js';
import { displayPath } from '../core/messages/paths.js';
import type { Command, Invocation, Outcome } from './command.js';
import { IGNORE_FLAG, isSibling, readFolder } from './read-build.js';
import { replaceFileWith } from '../core/files/replace-file.js';
import { count } from './terminal.js';

const FILE_NAME = 'manifest.json';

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
  if (existsSync(path) && !isReplaceable(path)) {
    throw new AssetConfigError(
      `${displayPath(path)} is not an h-assets manifest that this command wrote, so it is left as it is. Move or delete it, and run this again.`,
    );
  }
  const files = await readFolder(folder, call);
  const listed = [...files.values()].filter(
    (file) => withoutSiblingSuffix(file.path) !== FILE_NAME && !isSibling(file, files),
  );
  const text = ownManifestText(listed.map((file) => [file.path, ownVersionOf(file)]));
  await replaceFileWith(path, Buffer.from(text));
  return {
    data: { manifest: path, files: listed.length },
    lines: [`Wrote ${displayPath(path)} with ${count(listed.length, 'file')}.`],
  };
}

function isReplaceable(path: string): boolean {
  try {
    return runToEnd(openManifest(path)).isOwn;
  } catch {
    return false;
  }
}
