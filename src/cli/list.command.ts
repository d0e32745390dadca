import { availableParallelism } from 'node:os';
import { type Asset, bundleNames, findAsset, findBundle, type Snapshot } from '../core/build/snapshot.js';
import type { BuildFile } from '../core/files/build-file.js';
import { drain, ENCODINGS, mayGainFromCompression, pack } from '../core/files/compression.js';
import { DiskContent } from '../core/files/disk-content.js';
import { forEachInParallel } from '../core/tasks/concurrency.js';
import { cachingOf, cachingOfFiles } from './caching.js';
import type { Command, Invocation, Outcome } from './command.js';
import { BUILD_FLAGS, isSibling, readValidBuild, settingsFromFlags, siblingOf } from './read-build.js';
import { formatBytes, table } from './terminal.js';

interface Sizes {
  readonly size: number;
  readonly compressedSize: number;
}

export const listCommand: Command = {
  name: 'list',
  operands: [],
  summary: "Show each asset's URL, sizes and caching, and each bundle's total",
  flags: BUILD_FLAGS,
  run,
};

async function run(call: Invocation): Promise<Outcome> {
  const snapshot = await readValidBuild(settingsFromFlags(call), call);
  // A bundler's output has two names, such as `src/app.ts` and `app-1f2e3d4c.js`. Only the source's name is shown.
  const urlsWithSourceName = new Set(
    [...snapshot.assets].filter(([name, { path }]) => name !== path).map(([, { url }]) => url),
  );
  const listed = [...snapshot.assets]
    .filter(
      ([name, { path, url, file }]) =>
        (name !== path || !urlsWithSourceName.has(url)) && !(file && isSibling(file, snapshot.files)),
    )
    .sort(([a], [b]) => (a < b ? -1 : 1));

  const compressedSizes = new Map<BuildFile, number>();
  const files = new Set([...snapshot.assets.values()].flatMap(({ file }) => file ?? []));
  const progress = call.progress('Measuring');
  await forEachInParallel(files, availableParallelism(), async (file) => {
    compressedSizes.set(file, await compressedSizeOf(file, snapshot));
    progress(compressedSizes.size, files.size);
  });
  const total = (members: readonly Asset[]): Sizes => {
    const distinct = [...new Set(members.flatMap(({ file }) => file ?? []))];
    return {
      size: distinct.reduce((sum, file) => sum + file.size, 0),
      compressedSize: distinct.reduce((sum, file) => sum + compressedSizes.get(file)!, 0),
    };
  };

  const assets = listed.map(([name, asset]) => ({
    name,
    url: asset.url,
    ...total([asset]),
    ...cachingOf(asset.file && snapshot.routes.get(asset.path)),
  }));
  const caching = cachingOfFiles(snapshot);
  const named = new Set([...files].map(({ path }) => path));
  const otherRows = caching
    .filter(({ path }) => !named.has(path))
    .map(({ path, evidence }) => [path, evidence ?? 'no']);
  const bundles = bundleNames(snapshot).map((name) => {
    const { names, imports } = findBundle(snapshot, name)!;
    const members = [...names, ...imports];
    return { name, files: members, ...total(members.flatMap((member) => findAsset(snapshot, member) ?? [])) };
  });
  const sizeCells = ({ size, compressedSize }: Sizes): string[] => [
    formatBytes(size),
    formatBytes(compressedSize),
  ];
  const assetRows = assets.map((asset) => [
    asset.name,
    asset.url,
    ...sizeCells(asset),
    asset.evidence ?? 'no',
  ]);
  const bundleRows = bundles.map((bundle) => [
    bundle.name,
    String(bundle.files.length),
    ...sizeCells(bundle),
  ]);
  const lines = [
    ...table([['Asset', 'URL', 'Size', 'Compressed', 'Immutable'], ...assetRows]),
    ...(otherRows.length > 0 ? ['', ...table([['Other file', 'Immutable'], ...otherRows])] : []),
    ...(bundles.length > 0 ? ['', ...table([['Bundle', 'Files', 'Size', 'Compressed'], ...bundleRows])] : []),
  ];
  return { data: { assets, bundles, files: caching }, lines };
}

/** The size of the file's `.br` or `.gz` sibling, or else its size after gzip. Brotli would take minutes on a large build. */
async function compressedSizeOf(file: BuildFile, { files }: Snapshot): Promise<number> {
  for (const encoding of ENCODINGS) {
    const found = await siblingOf(file, encoding, files);
    if (found?.isCurrent) return found.sibling.size;
  }
  if (!mayGainFromCompression(file)) return file.size;
  return Math.min(file.size, await drain(pack(new DiskContent(file), 'gzip', 'best')));
}
