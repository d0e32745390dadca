import { existsSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { DirectoryStore } from '../../../../src/index.js';
import { S3Store } from '../../../../src/s3.js';
import { folder } from '../../../support/files.js';
import { useS3 } from '../../../support/s3.js';
import { storeSuite } from './store-suite.js';

const newBucket = useS3();
function newDirectory() {
  const dir = folder();
  return { store: new DirectoryStore(dir), flags: ['--store', dir], env: {} };
}

describe('DirectoryStore', () => storeSuite(newDirectory));
describe('S3Store', () => storeSuite(newBucket));

test('DirectoryStore refuses a key outside its folder, and clears what a killed writer left', async () => {
  const unfinished = 'a/.unfinished-00000000-0000-0000-0000-000000000000';
  const dir = folder({ [unfinished]: 'half' });
  const store = new DirectoryStore(dir);
  await expect(store.put('../x', Buffer.from(''))).rejects.toThrow(/not a key/);
  expect([await store.list('a/'), existsSync(join(dir, unfinished))]).toEqual([[], true]);
  utimesSync(join(dir, unfinished), 0, 0);
  expect([await store.list('a/'), existsSync(join(dir, unfinished))]).toEqual([[], false]);
});

test('to S3Store, a missing bucket is a failure and not a missing object', async () => {
  await expect(
    new S3Store({ client: newBucket().client, bucket: 'no-such-bucket' }).get('a'),
  ).rejects.toThrow(/bucket/i);
});
