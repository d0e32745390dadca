// How often a site's files are compressed while photos overflow the cache, beside compression middleware.
import 'reflect-metadata';
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import zlib from 'node:zlib';
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import compression from 'compression';
import express from 'express';
import { AssetsModule } from 'nestjs-assets';
import { atMost, folder, MODULES, printTable } from './measure.js';

const MIB = 1024 * 1024;
const ROUNDS = 5;
const [SCRIPTS, PAGES, PHOTOS] = [3, 500, 24];

function siteFiles() {
  const code = readFileSync(join(MODULES, 'typescript/lib/typescript.js'));
  const files = {};
  for (let n = 0; n < SCRIPTS; n++) files[`${n}.js`] = code.subarray(n * 2 * MIB, (n + 1) * 2 * MIB);
  for (let n = 0; n < PAGES; n++) files[`${n}.html`] = `<p>Page ${n}</p>`.repeat(200);
  for (let n = 0; n < PHOTOS; n++) files[`${n}.jpg`] = randomBytes(3 * MIB);
  return files;
}

async function countCompressions(imports, middleware, names) {
  class AppModule {}
  Module({ imports })(AppModule);
  const app = await NestFactory.create(AppModule, { logger: false });
  for (const each of middleware) app.use('/assets', each);
  await app.listen(0, '127.0.0.1');

  const create = zlib.createBrotliCompress;
  const install = (value) => {
    Object.defineProperty(zlib, 'createBrotliCompress', { value });
    syncBuiltinESMExports();
  };
  let count = 0;
  install((options) => {
    count++;
    return create(options);
  });
  try {
    const origin = await app.getUrl();
    for (let round = 0; round < ROUNDS; round++) {
      for (const name of names)
        await (
          await fetch(`${origin}/assets/${name}`, { headers: { 'accept-encoding': 'br' } })
        ).arrayBuffer();
    }
    return count;
  } finally {
    install(create);
    await app.close();
  }
}

export async function benchCompressions() {
  const files = siteFiles();
  const [root, names] = [folder(files), Object.keys(files)];
  const ours = await countCompressions([AssetsModule.forRoot({ root, compress: true })], [], names);
  const peer = await countCompressions([], [compression(), express.static(root)], names);
  printTable(
    ['Server', `Compressions of each text file in ${ROUNDS} crawls`],
    [
      ['compress: true', atMost(ours / (SCRIPTS + PAGES), 1)],
      ['express.static with compression', (peer / (SCRIPTS + PAGES)).toFixed(2)],
    ],
  );
}
