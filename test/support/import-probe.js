// Prints what importing a library adds to a process that has Nest: node import-probe.js <entry file> [files]
import { Session } from 'node:inspector';
import { createRequire } from 'node:module';
import { isAbsolute } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import 'reflect-metadata';
import '@nestjs/common';
import '@nestjs/core';

const [entry, wanted] = process.argv.slice(2);
const require = createRequire(import.meta.url);

/** The debugger knows the scripts of both formats, and only `require` knows JSON. */
function loadedFiles() {
  const urls = [];
  const session = new Session();
  session.connect();
  session.on('Debugger.scriptParsed', ({ params }) => urls.push(params.url));
  session.post('Debugger.enable');
  session.disconnect();
  const paths = urls.map((url) => (url.startsWith('file:') ? fileURLToPath(url) : url));
  return new Set([...paths.filter(isAbsolute), ...Object.keys(require.cache)]);
}

// The debugger would disturb the time, so a run gives one or the other.
const before = wanted === 'files' && loadedFiles();
const start = performance.now();
if (/[\\/]cjs[\\/]index\.js$/.test(entry)) require(entry);
else await import(pathToFileURL(entry).href);
const ms = performance.now() - start;
console.log(JSON.stringify(before ? [...loadedFiles()].filter((path) => !before.has(path)) : ms));
