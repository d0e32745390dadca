// Every npm script that needs the build asks for it, so the build keeps a receipt and runs only after a change.
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const RECEIPT = 'dist/receipt.txt';
/** The lockfile stands for the compiler, the bundler and the types of the dependencies. */
const INPUTS = [
  'src',
  'scripts/build.js',
  'tsconfig.json',
  'package.json',
  'node_modules/.package-lock.json',
];
const OUTPUTS = ['dist/modules', 'dist/esm', 'dist/cjs'];

/** Take this before the build starts, so that an edit during the build counts as a change. */
export const hashOfInputs = () => hashOf(INPUTS);

export function isBuiltFrom(inputs) {
  return existsSync(RECEIPT) && readFileSync(RECEIPT, 'utf8') === receiptFor(inputs);
}

export function writeReceipt(inputs) {
  writeFileSync(RECEIPT, receiptFor(inputs));
}

function receiptFor(inputs) {
  return `${inputs} ${hashOf(OUTPUTS)}\n`;
}

function hashOf(paths) {
  const hash = createHash('sha256');
  for (const file of paths.filter(existsSync).flatMap(filesAt)) {
    const bytes = readFileSync(file);
    hash.update(`${file} ${bytes.length}\n`).update(bytes);
  }
  return hash.digest('hex');
}

function filesAt(path) {
  if (!statSync(path).isDirectory()) return [path];
  const names = readdirSync(path).sort();
  return names.flatMap((name) => filesAt(join(path, name)));
}
