// Reads a changed build again, in a process of its own: node live-app.js <options as JSON> <root>
import 'reflect-metadata';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { AssetEnvironment, AssetsModule } from 'nestjs-assets';

const ROUNDS = 3;
const IDLE_SECONDS = 3;
const [options, root] = [JSON.parse(process.argv[2]), process.argv[3]];

class AppModule {}
Module({ imports: [AssetsModule.forRoot(options)] })(AppModule);
const app = await NestFactory.create(AppModule, { logger: ['error'] });
await app.listen(0, '127.0.0.1');
const assets = app.get(AssetEnvironment);
const baseUrl = `${await app.getUrl()}${options.site ? '' : '/assets'}`;

async function cpuMsOf(action) {
  const before = process.cpuUsage();
  await action();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000;
}

/** Adds one file, and asks for it until the build that holds it is in use. */
async function readAgain() {
  const [name, deadline] = [`added-${Date.now()}.json`, Date.now() + 60_000];
  writeFileSync(join(root, name), '{}');
  while (!assets.has(name)) {
    if (Date.now() > deadline) throw new Error('The change was not noticed.');
    await (await fetch(`${baseUrl}/${name}`)).arrayBuffer();
    await sleep(100);
  }
}

// The first request loads the client and the code that serves.
await (await fetch(`${baseUrl}/config.json`)).arrayBuffer();
const rounds = [];
for (let round = 0; round < ROUNDS; round++) {
  const delay = monitorEventLoopDelay({ resolution: 1 });
  delay.enable();
  const cpuMs = await cpuMsOf(readAgain);
  delay.disable();
  rounds.push({ cpuMs, stallMs: delay.max / 1e6 });
}

// Garbage that the rounds left is no work of an idle app.
globalThis.gc();
await sleep(3000);
const idleMs = (await cpuMsOf(() => sleep(IDLE_SECONDS * 1000))) / IDLE_SECONDS;
console.log(JSON.stringify({ rounds, idleMs }));
await app.close();
