import { createHash } from 'node:crypto';
import {
  DeleteObjectCommand,
  DeleteObjectsCommand,
  GetObjectCommand,
  ListObjectsV2Command,
  PutObjectCommand,
  type S3Client,
} from '@aws-sdk/client-s3';
import { AssetConfigError } from '../../../core/messages/errors.js';
import { forEachInParallel } from '../../../core/tasks/concurrency.js';
import { withoutEndSlashes } from '../../../core/text/url-text.js';
import type { AssetStore, StoredObject } from './asset-store.js';
import {
  explainError,
  Fallback,
  ForeignReplyError,
  fromS3Only,
  ignoreMissingKey,
  isRejectedRequest,
  withoutSdkChecksums,
} from './s3-refusals.js';

export interface S3StoreOptions {
  /** Your own client, with its region, endpoint and credentials. The store never destroys it. */
  client: S3Client;
  bucket: string;
  /** A folder in the bucket. */
  prefix?: string;
}

/** S3's limit for one `DeleteObjects` request. */
const MAX_KEYS_PER_DELETE = 1000;
const PARALLEL_DELETES = 8;

/** Keeps an archive in a bucket of S3, or of a service that speaks its protocol. */
export class S3Store implements AssetStore {
  private readonly client: S3Client;
  private readonly bucket: string;
  private readonly prefix: string;
  private readonly puts = new Fallback();
  private readonly gets = new Fallback();
  private readonly deletes = new Fallback();

  constructor(options: S3StoreOptions) {
    const { client, bucket, prefix = '' } = (options ?? {}) as Partial<S3StoreOptions>;
    if (typeof client?.send !== 'function' || !bucket || typeof prefix !== 'string') {
      throw new AssetConfigError(
        'S3Store needs { client: new S3Client(...), bucket: "name" }, and takes a string as prefix.',
      );
    }
    this.client = client;
    this.bucket = bucket;
    this.prefix = withoutEndSlashes(prefix).replace(/^\/+/, '').replace(/.$/, '$&/');
  }

  async put(key: string, content: Uint8Array, abortSignal?: AbortSignal): Promise<void> {
    const input = { Bucket: this.bucket, Key: this.prefix + key, Body: content };
    const send = (command: PutObjectCommand): Promise<unknown> =>
      this.client.send(fromS3Only(command, 'an object'), { abortSignal });
    await this.puts
      .run(
        () => send(new PutObjectCommand(input)),
        () => {
          const ContentMD5 = createHash('md5').update(content).digest('base64');
          return send(withoutSdkChecksums(new PutObjectCommand({ ...input, ContentMD5 })));
        },
      )
      .catch(this.fail);
  }

  async get(key: string, abortSignal?: AbortSignal): Promise<Uint8Array | undefined> {
    const input = { Bucket: this.bucket, Key: this.prefix + key };
    const send = async (command: GetObjectCommand): Promise<Uint8Array | undefined> => {
      const reply = await this.client
        .send(fromS3Only(command, 'an object'), { abortSignal })
        .catch(ignoreMissingKey);
      return reply && reply.Body!.transformToByteArray();
    };
    return this.gets
      .run(
        () => send(new GetObjectCommand(input)),
        () => send(withoutSdkChecksums(new GetObjectCommand(input))),
      )
      .catch(this.fail);
  }

  async list(prefix: string, abortSignal?: AbortSignal): Promise<StoredObject[]> {
    const objects: StoredObject[] = [];
    let ContinuationToken: string | undefined;
    do {
      const command = new ListObjectsV2Command({
        Bucket: this.bucket,
        Prefix: this.prefix + prefix,
        ContinuationToken,
      });
      const page = await this.client
        .send(fromS3Only(command, 'the bucket'), { abortSignal })
        .catch(this.fail);
      // The SDK reads any other document, or none, as a listing of nothing.
      if ((page.IsTruncated ?? page.KeyCount ?? page.Name ?? page.Contents) === undefined)
        this.fail(new ForeignReplyError('a 200 that holds no listing'));
      for (const { Key, Size } of page.Contents ?? [])
        objects.push({ key: Key!.slice(this.prefix.length), size: Size ?? 0 });
      ContinuationToken = page.IsTruncated ? page.NextContinuationToken : undefined;
      // A partial listing taken for a whole one would let pruning delete what a build needs.
      if (page.IsTruncated && !ContinuationToken)
        throw new Error(
          'S3 cut a listing short and gave no way to continue it. Use a service that has ListObjectsV2',
        );
    } while (ContinuationToken);
    return objects;
  }

  async delete(keys: readonly string[], abortSignal?: AbortSignal): Promise<void> {
    for (let start = 0; start < keys.length; start += MAX_KEYS_PER_DELETE) {
      const batch = keys.slice(start, start + MAX_KEYS_PER_DELETE).map((key) => this.prefix + key);
      await this.deletes
        .run(
          () => this.deleteTogether(batch, abortSignal),
          () => this.deleteSingly(batch, abortSignal),
        )
        .catch(this.fail);
    }
  }

  private async deleteTogether(keys: readonly string[], abortSignal?: AbortSignal): Promise<void> {
    const Objects = keys.map((Key) => ({ Key }));
    const command = new DeleteObjectsCommand({ Bucket: this.bucket, Delete: { Objects, Quiet: true } });
    // The reply is 200 even when some keys failed.
    const { Errors = [] } = await this.client.send(fromS3Only(command, 'the bucket'), { abortSignal });
    const failed = Errors.find(({ Code }) => Code !== 'NoSuchKey');
    if (!failed) return;
    const error = new Error(`S3 did not delete ${failed.Key}: ${failed.Code}: ${failed.Message}`);
    throw failed.Code === 'AccessDenied'
      ? Object.assign(error, { $metadata: { httpStatusCode: 403 } })
      : error;
  }

  private async deleteSingly(keys: readonly string[], abortSignal?: AbortSignal): Promise<void> {
    const errors: unknown[] = [];
    await forEachInParallel(keys, PARALLEL_DELETES, async (Key) => {
      try {
        abortSignal?.throwIfAborted();
        const command = new DeleteObjectCommand({ Bucket: this.bucket, Key });
        await this.client.send(fromS3Only(command, 'the bucket'), { abortSignal }).catch(ignoreMissingKey);
      } catch (error) {
        if (!isRejectedRequest(error)) errors.push(error);
        throw error;
      }
    }).catch((first: unknown) => {
      // Report a lost request before a refusal. After a refusal the caller assumes that no delete is still on its way.
      throw errors[0] ?? first;
    });
  }

  private readonly fail = (error: unknown): never => {
    throw explainError(error, `s3://${this.bucket}/${this.prefix}`);
  };
}
