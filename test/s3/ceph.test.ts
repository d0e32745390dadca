import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  CreateBucketCommand,
  DeleteObjectsCommand,
  GetBucketLifecycleConfigurationCommand,
  ListObjectVersionsCommand,
  PutBucketLifecycleConfigurationCommand,
  PutBucketPolicyCommand,
  PutBucketVersioningCommand,
} from '@aws-sdk/client-s3';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { storeSuite } from '../features/archive/stores/store-suite.js';
import { load, startApp } from '../support/app.js';
import { digest, PROJECT } from '../support/files.js';
import { cli } from '../support/programs.js';
import { keysIn, release, wholeBuilds } from '../support/releases.js';
import { bucketAt, clientFor, newClient } from '../support/s3.js';
import { hasCeph, keysOf, startCeph } from './ceph.js';

const BUCKET = 'my-assets';

/** The one JSON block of the manual that has this field. */
function printed(field) {
  const manual = readFileSync(join(PROJECT, 'docs/deploying.md'), 'utf8');
  const blocks = [...manual.matchAll(/^```json\n(.*?)^```/gms)].filter(([, json]) =>
    json.includes(`"${field}"`),
  );
  expect(blocks).toHaveLength(1);
  return JSON.parse(blocks[0][1]);
}

describe.runIf(hasCeph())("Ceph's gateway, for a user with only the manual's policy", () => {
  let ceph;
  const newBucket = (prefix = `shop/${randomUUID()}`) =>
    bucketAt(ceph.endpoint, keysOf('app'), BUCKET, prefix);

  beforeAll(async () => {
    ceph = await startCeph(['owner', 'app']);
    const policy = printed('Statement');
    for (const statement of policy.Statement) statement.Principal = { AWS: ['arn:aws:iam:::user/app'] };
    const owner = newClient(ceph.endpoint, keysOf('owner'));
    await owner.send(new CreateBucketCommand({ Bucket: BUCKET }));
    await owner.send(new PutBucketPolicyCommand({ Bucket: BUCKET, Policy: JSON.stringify(policy) }));
    owner.destroy();
  });
  afterAll(() => ceph?.stop());

  storeSuite(newBucket);

  test('Ceph refuses a batch delete, so these tests take the single deletes', async () => {
    const batch = new DeleteObjectsCommand({ Bucket: BUCKET, Delete: { Objects: [{ Key: 'shop/a' }] } });
    await expect(newBucket().client.send(batch)).rejects.toMatchObject({ name: 'AccessDenied' });
  });

  test.each([
    ['bucket', keysOf('app'), 'my-asets', /404 NoSuchBucket\. Check the bucket's name/],
    ['key', keysOf('nobody'), BUCKET, /403 InvalidAccessKeyId\. Check the client's access key/],
    [
      'secret',
      { ...keysOf('app'), secretAccessKey: 'typo' },
      BUCKET,
      /403 SignatureDoesNotMatch\. Check the client's secret/,
    ],
  ])('a wrong %s gives the code, the status and the fix', async (_, keys, bucket, message) => {
    const { store, flags, env } = bucketAt(ceph.endpoint, keys, bucket, 'shop');
    for (const call of [
      () => store.put('a', Buffer.from('a')),
      () => store.get('a'),
      () => store.list('a/'),
      () => store.delete(['a']),
    ])
      await expect(call()).rejects.toThrow(message);
    const app = await startApp('express', { root: release(1), archive: { store } });
    expect(app.warnings.join()).toMatch(message);
    const listing = await cli(['archive', 'list', ...flags], { env: { ...process.env, ...env } });
    expect(listing).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
  });

  test("requests without the SDK's checksums pass a real check of signature and digest", async () => {
    const { store, client } = newBucket();
    let refusals = 0;
    const refuseChecksums = (next) => async (call) => {
      if (!/x-amz-checksum/.test(Object.keys(call.request.headers).join())) return next(call);
      refusals++;
      throw Object.assign(new Error('Not implemented'), { $metadata: { httpStatusCode: 501 } });
    };
    client.middlewareStack.add(refuseChecksums, { step: 'deserialize' });
    await store.put('a', Buffer.from('bytes'));
    expect([Buffer.from((await store.get('a'))!).toString(), refusals]).toEqual(['bytes', 2]);
  });

  test('a prefix outside the policy is told what to allow', async () => {
    await expect(newBucket('blog').store.put('a', Buffer.from('a'))).rejects.toThrow(
      /^s3:\/\/my-assets\/blog\/ answered 403 AccessDenied\. Allow .*s3:PutObject/,
    );
  });

  test('a rolling deploy fails no request, and prunes the old builds', { timeout: 120_000 }, async () => {
    const prefix = `shop/${randomUUID()}`;
    const chunksOf = (name) =>
      Array.from({ length: 30 }, (_, n) => [`chunk${n}`, `chunk ${n} of ${n < 10 ? 'all' : name}`]);
    const started: any[] = [];
    const start = async (name, slot) => {
      const root = release(
        name,
        Object.fromEntries(chunksOf(name).map(([stem, text]) => [`${stem}.js`, text])),
      );
      const archive = { store: newBucket(prefix).store, keepBuilds: 2, keepDays: 0 };
      const instance = await startApp(slot === 1 ? 'fastify' : 'express', { root, archive });
      started.push(instance);
      return instance;
    };
    const fleet = await Promise.all([0, 1, 2].map((slot) => start(1, slot)));

    const failures: string[] = [];
    const visit = async (instance, names) => {
      for (const [stem, text] of names.flatMap(chunksOf)) {
        const reply = await instance.get(`/assets/${stem}.${digest(text, 8)}.js`);
        if (reply.status !== 200 || reply.text !== text)
          failures.push(`${text}: ${reply.status} ${reply.text}`);
      }
    };
    const visitAll = (names) => Promise.all(fleet.map((instance) => visit(instance, names)));
    for (const [previous, name] of [
      [1, 2],
      [2, 3],
      [3, 4],
      [4, 3],
    ]) {
      for (const slot of fleet.keys()) {
        // Visits go on while the new instance publishes, and then while it prunes.
        const [next] = await Promise.all([
          start(name, slot),
          visitAll(slot === 0 ? [previous] : [previous, name]),
        ]);
        await Promise.all([visit(next, [previous, name]), visitAll([previous, name])]);
        await fleet[slot].close();
        fleet[slot] = next;
      }
    }
    for (const { close } of fleet) await close();

    const { store } = newBucket(prefix);
    expect(failures).toEqual([]);
    expect(started.flatMap(({ warnings }) => warnings)).toEqual([]);
    expect(await wholeBuilds(store)).toEqual(['3', '4']);
    const kept = ['lib', 'app 3', 'app 4', ...[3, 4].flatMap(chunksOf).map(([, text]) => text)];
    expect(new Set((await keysIn(store, 'objects')).map((key) => key.split('/').at(-1)))).toEqual(
      new Set(kept.map((text) => digest(text))),
    );
    expect(await keysIn(store, 'prunes')).toEqual([]);
  });

  test("a versioned bucket takes the manual's lifecycle rule, which covers what pruning leaves", async () => {
    const owner = clientFor(ceph.endpoint, keysOf('owner'));
    const Bucket = 'versioned';
    const LifecycleConfiguration = printed('Rules');
    await owner.send(new CreateBucketCommand({ Bucket }));
    await owner.send(
      new PutBucketVersioningCommand({ Bucket, VersioningConfiguration: { Status: 'Enabled' } }),
    );
    await owner.send(new PutBucketLifecycleConfigurationCommand({ Bucket, LifecycleConfiguration }));
    expect(await owner.send(new GetBucketLifecycleConfigurationCommand({ Bucket }))).toMatchObject(
      LifecycleConfiguration,
    );

    const { store } = bucketAt(ceph.endpoint, keysOf('owner'), Bucket, 'shop');
    for (const name of [1, 2])
      await (await load({ root: release(name), archive: { store, keepBuilds: 1, keepDays: 0 } })).close();
    expect(await wholeBuilds(store)).toEqual(['2']);
    const { DeleteMarkers = [] } = await owner.send(new ListObjectVersionsCommand({ Bucket }));
    const { Prefix } = LifecycleConfiguration.Rules[0].Filter;
    expect(new Set(DeleteMarkers.map(({ Key }) => Key!.startsWith(Prefix)))).toEqual(new Set([true]));
  });
});
