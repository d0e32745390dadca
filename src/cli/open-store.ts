import { existsSync } from 'node:fs';
import { listScopes, ScopedStore } from '../features/archive/scoped-store.js';
import type { AssetStore } from '../features/archive/stores/asset-store.js';
import { DirectoryStore } from '../features/archive/stores/directory-store.js';
import { AssetConfigError, codeOf } from '../core/messages/errors.js';
import { type Command, type Invocation, type Outcome, UsageError } from './command.js';

type UseStore = (store: AssetStore) => Promise<Outcome>;

export const LOCATION_FLAGS: Command['flags'] = {
  store: { value: 'location', help: 'A folder, or s3://bucket/prefix' },
  endpoint: { value: 'url', help: 'The address of an S3 service other than AWS' },
  region: { value: 'name', help: 'The region of the bucket (default: as the AWS SDK finds it)' },
};

export const STORE_FLAGS: Command['flags'] = {
  ...LOCATION_FLAGS,
  registration: {
    value: 'name',
    help: 'Only this registration: its name, or its full label from "archive list"',
  },
};

/** Calls `use` with the store that `--store` names. Its folder must exist already, unless the command `writes` to it. */
export async function withStore(
  call: Invocation,
  { writes }: { writes: boolean },
  use: UseStore,
): Promise<Outcome> {
  const location = call.text('store');
  if (!location) throw new UsageError('Give --store: the folder of a DirectoryStore, or s3://bucket/prefix.');
  if (location.startsWith('s3://')) return withBucket(location, call, use);
  if (!writes && !existsSync(location))
    throw new AssetConfigError(`${location} does not exist. Give the folder that DirectoryStore was given.`);
  return use(new DirectoryStore(location));
}

/** Calls `use` with one scoped store for each registration, or only for the one that `--registration` names. */
export function withScopedStores(
  call: Invocation,
  use: (stores: ScopedStore[]) => Promise<Outcome>,
): Promise<Outcome> {
  return withStore(call, { writes: false }, async (store) => {
    const wanted = call.text('registration');
    const scopes = await listScopes(store);
    const chosen = scopes.filter(
      (scope) => !wanted || scope === wanted || scope.replace(/-\w+$/, '') === wanted.toLowerCase(),
    );
    if (wanted && chosen.length === 0) {
      throw new AssetConfigError(
        `${call.text('store')} has no registration "${wanted}". It has: ${scopes.join(', ') || 'none'}.`,
      );
    }
    return use(chosen.map((scope) => new ScopedStore(store, scope)));
  });
}

async function withBucket(location: string, call: Invocation, use: UseStore): Promise<Outcome> {
  const [{ S3Client }, { S3Store }] = await Promise.all([
    import('@aws-sdk/client-s3'),
    import('../features/archive/stores/s3-store.js'),
  ]).catch((error: unknown) => {
    if (codeOf(error) !== 'ERR_MODULE_NOT_FOUND') throw error;
    throw new AssetConfigError('An S3 store needs the AWS SDK. Run: npm install @aws-sdk/client-s3');
  });
  const [bucket = '', ...folders] = location.slice('s3://'.length).split('/');
  const endpoint = call.text('endpoint');
  const client = new S3Client({
    endpoint,
    region: call.text('region'),
    forcePathStyle: endpoint !== undefined,
  });
  return use(new S3Store({ client, bucket, prefix: folders.join('/') })).finally(() => client.destroy());
}
