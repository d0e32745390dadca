// The manifest that `nestjs-assets manifest` writes. It is a flat one, whose versions we can work out from the files.
import type { BuildFile } from '../../files/build-file.js';
import type { Work } from '../../tasks/work.js';
import { isObject } from '../../text/json-text.js';

const VERSION_LENGTH = 12;
const VERSION = new RegExp(`^[0-9a-f]{${VERSION_LENGTH}}$`);

type Entry = readonly [name: string, version: string];

export function ownVersionOf({ digest }: BuildFile): string {
  return digest.slice(0, VERSION_LENGTH);
}

/** The JSON is written line by line to keep it sorted. An object would put names like "404" first. */
export function ownManifestText(entries: readonly Entry[]): string {
  const lines = [...entries]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([name, version]) => `\n  ${JSON.stringify(name)}: ${JSON.stringify(`${name}?${version}`)}`);
  return `{${lines.join(',')}\n}\n`;
}

/** Bundlers and people write version queries too, so the text must be just what we write for its versions. */
export function* isOwnManifest(text: string, json: unknown): Work<boolean> {
  if (!isObject(json)) return false;
  const entries: Entry[] = [];
  for (const name of Object.keys(json)) {
    const version = String(json[name]).slice(name.length + 1);
    if (!VERSION.test(version)) return false;
    entries.push([name, version]);
  }
  yield;
  // Git may have changed the ends of the lines.
  return text.replaceAll('\r\n', '\n') === ownManifestText(entries);
}
