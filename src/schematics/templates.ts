// The text of each file that the command creates is in `files/`, which the build copies beside this code.
// The ending `.template` keeps our own compiler and linter away from it.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';

/** `values` replace placeholders such as `__name__`. */
export function template(path: string, values: Readonly<Record<string, string>> = {}): string {
  const text = bytesOf(`${path}.template`).toString().replaceAll('\r\n', '\n');
  return text.replace(/__([a-z]+)__/g, (_, name: string) => values[name]!);
}

export function bytesOf(path: string): Buffer {
  return readFileSync(join(import.meta.dirname, 'files', path));
}
