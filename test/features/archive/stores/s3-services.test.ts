// What services that we cannot run are said to do, each played by a server on loopback. See docs/deploying.md#s3-and-services-like-it.
// Sources:
// - Amazon S3: https://aws.amazon.com/blogs/aws/amazon-s3-multi-object-deletion/
//   and https://docs.aws.amazon.com/sdk-for-javascript/v3/developer-guide/s3-checksums.html
// - R2: https://developers.cloudflare.com/r2/platform/limits and https://github.com/cloudflare/cloudflare-docs/pull/19236
// - MinIO: https://github.com/minio/minio/issues/20849
// - Google Cloud Storage: https://docs.cloud.google.com/storage/quotas and https://github.com/aws/aws-sdk-java-v2/issues/5987
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { describe, expect, onTestFinished, test } from 'vitest';
import { S3Store } from '../../../../src/s3.js';
import { startApp } from '../../../support/app.js';
import { digest } from '../../../support/files.js';
import { release, wholeBuilds } from '../../../support/releases.js';
import { clientFor } from '../../../support/s3.js';

const error = (status, code, message = '') => [
  status,
  `<Error><Code>${code}</Code>${message && `<Message>${message}</Message>`}</Error>`,
];
const failedKey = (code) => [
  200,
  `<DeleteResult><Error><Key>k0</Key><Code>${code}</Code><Message>No</Message></Error></DeleteResult>`,
];
const ETAG = { etag: '"1"' };
const keys = (count) => Array.from({ length: count }, (_, n) => `k${n}`);
const hasSdkChecksum = (headers) => Object.keys(headers).some((name) => /^x-amz-.*checksum/.test(name));

/** A bucket with `count` objects. `quirk` sees each request first, and may answer it with a status, a body and headers. */
async function service(quirk, count = 0) {
  const objects = new Map(keys(count).map((key) => [key, Buffer.from(key)]));
  const requests: any[] = [];
  const usual = ({ method, key, prefix, body }) => {
    if (prefix) {
      const found = [...objects].filter(([each]) => each.startsWith(prefix));
      const entries = found.map(
        ([each, { length }]) => `<Contents><Key>${each}</Key><Size>${length}</Size></Contents>`,
      );
      return [
        200,
        `<ListBucketResult><IsTruncated>false</IsTruncated>${entries.join('')}</ListBucketResult>`,
      ];
    }
    if (method === 'PUT') return (objects.set(key, body), [200, '', ETAG]);
    if (method === 'POST') {
      for (const [, each] of String(body).matchAll(/<Key>(.*?)</g)) objects.delete(each);
      return [200, '<DeleteResult></DeleteResult>'];
    }
    // S3 answers 204 to the delete of a missing key. A service need not.
    if (!objects.has(key)) return error(404, 'NoSuchKey');
    return method === 'GET' ? [200, objects.get(key), ETAG] : (objects.delete(key), [204, '']);
  };
  const server = createServer(async (incoming, response) => {
    const { method, headers, url } = incoming;
    const { pathname, searchParams } = new URL(url!, 'http://127.0.0.1');
    const [key, prefix] = [pathname.slice('/bucket/'.length), searchParams.get('prefix')];
    const request = {
      method,
      headers,
      key,
      prefix,
      body: Buffer.concat(await incoming.toArray().catch(() => [])),
    };
    requests.push(request);
    const [status, body, replyHeaders] = (await quirk(request)) || usual(request);
    response.writeHead(status, replyHeaders).end(body);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  const client = clientFor(`http://127.0.0.1:${(server.address() as any).port}`);
  const sent = (wanted) => requests.filter(({ method }) => method === wanted);
  return { store: new S3Store({ client, bucket: 'bucket' }), client, objects, sent };
}

describe('deletes', () => {
  test('go 1,000 keys at a time, and report a key that failed inside a 200', async () => {
    const { store, sent } = await service(({ body }) => body.includes('k1000') && failedKey('InternalError'));
    await expect(store.delete(keys(1001))).rejects.toThrow(/did not delete k0: InternalError/);
    expect(sent('POST').map(({ body }) => String(body).split('<Object>').length - 1)).toEqual([1000, 1]);
  });

  test.each([
    ['403', error(403, 'AccessDenied')],
    ['400 for want of Content-MD5', error(400, 'MissingContentMD5')],
    ['405 from a proxy', [405, '<html><body><hr>Not allowed</body></html>']],
    ['501', error(501, 'NotImplemented')],
    ['a denied key inside a 200', failedKey('AccessDenied')],
  ])('go singly, from then on, where a batch gets %s', async (_, refusal) => {
    const { store, objects, sent } = await service(({ method }) => method === 'POST' && refusal, 21);
    await store.delete([...keys(19), 'never']);
    await store.delete(['k19']);
    expect([[...objects.keys()], sent('POST').length]).toEqual([['k20'], 1]);
  });

  test.each([
    [503, 'SlowDown'],
    [429, 'TooManyRequests'],
    [403, 'AccessDenied'],
  ])('stay in batches after a spell of %i to every request', async (status, code) => {
    let isFailing = true;
    const { store, objects, sent } = await service(() => isFailing && error(status, code), 1);
    await expect(store.delete(['k0'])).rejects.toMatchObject({
      cause: { $metadata: { httpStatusCode: status } },
    });
    isFailing = false;
    await store.delete(['k0']);
    expect([objects.size, sent('POST').length]).toEqual([0, 2]);
  });

  test('fail only once those in flight have ended, and with an error in doubt before a refusal', async () => {
    let inFlight = 0;
    let noteRefusal;
    const refusal = new Promise((resolve) => (noteRefusal = resolve));
    const { store, client, sent } = await service(async ({ method, key }) => {
      if (method === 'POST' || key === 'k0') return error(403, 'AccessDenied');
      inFlight++;
      await refusal;
      inFlight--;
      return error(504, 'GatewayTimeout');
    });
    // The other deletes get their answers only after the store has seen the refusal of k0.
    const send = client.send.bind(client);
    client.send = (command: any, options: any) =>
      send(command, options).finally(() => command.input.Key === 'k0' && setImmediate(noteRefusal));
    await expect(store.delete(keys(100))).rejects.toThrow(/504/);
    expect([inFlight, sent('DELETE').length]).toEqual([0, 8]);
  });

  test('stop when the signal aborts', async () => {
    const stop = new AbortController();
    const { store, sent } = await service(
      ({ method }) => (method === 'POST' ? error(501, 'NotImplemented') : stop.abort()),
      100,
    );
    await expect(store.delete(keys(100), stop.signal)).rejects.toMatchObject({ name: 'AbortError' });
    expect(sent('DELETE').length).toBeLessThanOrEqual(8);
  });
});

describe("a 200 that is not the service's", () => {
  const HTML = { 'content-type': 'text/html; charset=utf-8' };
  const PAGE = '<html><body><p>Sign in</p></body></html>';
  const FOREIGN = /^s3:\/\/bucket\/ answered with .*not S3's reply\. Check the client's endpoint/;

  test.each([
    [PAGE, HTML],
    ['<!doctype html><meta charset=utf-8><p>Sign in', { ...HTML, ...ETAG }],
    [PAGE, {}],
    ['', {}],
    ['<ListAllMyBucketsResult><Buckets/></ListAllMyBucketsResult>', {}],
  ])('is no empty listing: %j with %j', async (body, headers) => {
    const { store } = await service(() => [200, body, headers]);
    await expect(store.list('a/')).rejects.toThrow(FOREIGN);
  });

  test.each([
    [PAGE, HTML],
    ['', {}],
  ])('is no object, read or written: %j', async (body, headers) => {
    const { store } = await service(() => [200, body, headers]);
    await expect(store.get('a')).rejects.toThrow(FOREIGN);
    await expect(store.put('a', Buffer.from('a'))).rejects.toThrow(FOREIGN);
  });

  test.each(['POST', 'DELETE'])('is no delete by %s', async (answered) => {
    const { store } = await service(({ method }) =>
      method === answered ? [200, PAGE, HTML] : error(501, 'NotImplemented'),
    );
    await expect(store.delete(['a'])).rejects.toThrow(FOREIGN);
  });

  test('is told from an empty bucket, and from an object that is a page', async () => {
    const { store } = await service(({ key }) => key === 'page' && [200, PAGE, { ...HTML, ...ETAG }]);
    expect([await store.list('a/'), Buffer.from((await store.get('page'))!).toString()]).toEqual([[], PAGE]);
  });
});

describe('checksums', () => {
  const bytes = Buffer.from('some bytes');

  test("stay the SDK's own where the service takes them", async () => {
    const { store, sent } = await service(() => {});
    await store.put('a', bytes);
    expect(sent('PUT').map(({ headers }) => hasSdkChecksum(headers))).toEqual([true]);
  });

  test.each([
    [501, 'NotImplemented'],
    [403, 'SignatureDoesNotMatch'],
    [400, 'InvalidArgument'],
  ])('give way to Content-MD5, from then on, where they get %i %s', async (status, code) => {
    const { store, sent } = await service(({ headers }) => hasSdkChecksum(headers) && error(status, code));
    for (const key of ['a', 'b']) await store.put(key, bytes);
    expect([await store.get('never'), Buffer.from((await store.get('b'))!)]).toEqual([undefined, bytes]);
    const md5 = createHash('md5').update(bytes).digest('base64');
    expect(sent('PUT').map(({ headers }) => headers['content-md5'])).toEqual([undefined, md5, md5]);
    expect(sent('PUT')[1].headers.authorization).not.toContain('checksum');
    expect(sent('GET')).toHaveLength(3);
  });
});

test.each([
  [429, 'TooManyRequests'],
  [503, 'SlowDown'],
])('a build is published where a key takes one write a second, and then gives %i', async (status, code) => {
  const writtenAt = new Map<string, number>();
  let throttled = 0;
  const { store } = await service(({ method, key }) => {
    if (method !== 'PUT') return;
    // As if another release had just uploaded the file that both have.
    if (key.endsWith(digest('lib')) && !writtenAt.has(key)) writtenAt.set(key, Date.now());
    if (Date.now() - (writtenAt.get(key) ?? 0) < 1000) return (throttled++, error(status, code));
    writtenAt.set(key, Date.now());
  });
  await startApp('express', { root: release(1), archive: { store } });
  await expect.poll(() => wholeBuilds(store), { timeout: 30_000 }).toEqual(['1']);
  expect(throttled).toBeGreaterThan(0);
});

test.each([
  [error(429, 'TooManyRequests', 'Slow down.'), '429 TooManyRequests (Slow down)'],
  [error(500, 'InternalError'), '500 InternalError'],
  [
    error(301, 'PermanentRedirect'),
    "301 PermanentRedirect. Give the client the bucket's own region and endpoint",
  ],
  [[401, ''], "401. Check the client's access key and secret key"],
  [[404, 'No such page'], "404. Check the client's endpoint and forcePathStyle"],
  [[502, '<html><body><hr>Bad gateway</body></html>'], '502'],
])("the reply %j is put in words, with the SDK's error as the cause", async (reply, words) => {
  const { store, sent } = await service(() => reply);
  await expect(store.put('a', Buffer.from('a'))).rejects.toMatchObject({
    message: `s3://bucket/ answered ${words}`,
    cause: { $metadata: { httpStatusCode: reply[0] } },
  });
  expect(sent('PUT')).toHaveLength(1);
});
