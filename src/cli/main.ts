#!/usr/bin/env node
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import { runCli } from './run-cli.js';

const DEFAULT_POOL_SIZE = 4;
const args = process.argv.slice(2);

// zlib works on libuv's pool, whose size is fixed before any module runs. To use more cores, start again.
if (args[0] === 'compress' && !process.env.UV_THREADPOOL_SIZE && availableParallelism() > DEFAULT_POOL_SIZE) {
  const env = { ...process.env, UV_THREADPOOL_SIZE: String(availableParallelism()) };
  const child = spawn(process.execPath, [...process.execArgv, ...process.argv.slice(1)], {
    env,
    stdio: 'inherit',
  });
  process.on('SIGTERM', () => child.kill());
  const [code] = (await once(child, 'exit')) as [number | null];
  process.exitCode = code ?? 1;
} else {
  process.exitCode = await runCli(args);
}
