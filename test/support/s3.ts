import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { S3Client } from '@aws-sdk/client-s3';
import { afterAll, beforeAll } from 'vitest';
import { S3Store } from '../../src/s3.js';
import { PROJECT } from './files.js';
import { startNode, stop } from './programs.js';

const CREDENTIALS = { accessKeyId: 'S3RVER', secretAccessKey: 'S3RVER' };

export function clientFor(endpoint) {
  return new S3Client({
    endpoint,
    region: 'us-east-1',
    credentials: CREDENTIALS,
    forcePathStyle: true,
    maxAttempts: 1,
  });
}

/** Runs s3rver on loopback for a suite. Each call of the result gives a store with a prefix of its own. */
export function useS3() {
  let server, directory, endpoint, client;
  beforeAll(async () => {
    directory = mkdtempSync(join(tmpdir(), 'assets-s3-'));
    const script = `
      const S3rver = require('s3rver');
      new S3rver({ address: '127.0.0.1', port: 0, silent: true, directory: process.argv[1], configureBuckets: [{ name: 'assets' }] })
        .run().then(({ port }) => console.log('port ' + port));`;
    // Its paged listings use a cipher that Node no longer loads by default.
    server = startNode(['--openssl-legacy-provider', '-e', script, directory], /port (\d+)/, {
      cwd: PROJECT,
    });
    endpoint = `http://127.0.0.1:${(await server.started)[1]}`;
    client = clientFor(endpoint);
  });
  afterAll(async () => {
    client?.destroy();
    await stop(server.child);
    rmSync(directory, { recursive: true, force: true });
  });

  return () => {
    const prefix = randomUUID();
    return {
      client,
      store: new S3Store({ client, bucket: 'assets', prefix }),
      flags: ['--store', `s3://assets/${prefix}`, '--endpoint', endpoint, '--region', 'us-east-1'],
      env: {
        AWS_ACCESS_KEY_ID: 'S3RVER',
        AWS_SECRET_ACCESS_KEY: 'S3RVER',
        AWS_EC2_METADATA_DISABLED: 'true',
      },
    };
  };
}
