import { resolve } from 'node:path';
import { refuseUnusableBuild } from '../core/build/catalog.js';
import { createLoader } from '../asset-runtime.js';
import type { Snapshot } from '../core/build/snapshot.js';
import type { BuildFile } from '../core/files/build-file.js';
import { type Encoding, ENCODINGS, unpacksTo } from '../core/files/compression.js';
import { SIBLING_SUFFIX, withoutSiblingSuffix } from '../core/files/siblings.js';
import { DiskContent } from '../core/files/disk-content.js';
import type { AssetsOptions } from '../options/assets-options.js';
import { type Settings, settingsOf } from '../options/settings.js';
import { runInSlices } from '../core/tasks/work.js';
import { type Command, type Invocation, UsageError } from './command.js';

export const IGNORE_FLAG: Command['flags'] = {
  ignore: { value: 'glob', repeats: true, help: 'Files to leave out (may be repeated)' },
};

export const BUILD_FLAGS: Command['flags'] = {
  manifest: { value: 'file', help: "The build's manifest" },
  root: { value: 'dir', help: "The folder served (default: the manifest's folder)" },
  site: { help: 'The root is a finished site' },
  immutable: { value: 'glob', repeats: true, help: 'The files whose names hold a hash (may be repeated)' },
  ...IGNORE_FLAG,
  packages: { value: 'specifier', repeats: true, help: 'A package that is served (may be repeated)' },
  bundles: { value: 'file', help: 'The INI file of bundles' },
  'base-url': { value: 'url', help: 'The prefix of every URL (default: /assets, or / for a site)' },
  'hash-length': { value: 'n', help: 'Hex characters in the names of a hashed folder (default: 8)' },
};

export function settingsFromFlags(call: Invocation): Settings {
  const options: AssetsOptions = {
    manifestPath: call.text('manifest'),
    root: call.text('root'),
    site: call.has('site'),
    immutable: call.texts('immutable'),
    ignore: call.texts('ignore'),
    packages: call.texts('packages'),
    bundleConfigPath: call.text('bundles'),
    baseUrl: call.text('base-url'),
    routePath: call.text('route-path'),
    hashLength: call.number('hash-length'),
  };
  if (!options.manifestPath && !options.root)
    throw new UsageError('Give --manifest for a build, or --root for a plain folder.');
  return settingsOf(options);
}

export function readBuild(settings: Settings, call: Invocation): Promise<Snapshot> {
  return runInSlices(createLoader(settings, call.progress('Hashing')).load());
}

/** Like `readBuild`, but throws if the build has a problem that makes it unfit to serve. */
export async function readValidBuild(settings: Settings, call: Invocation): Promise<Snapshot> {
  const snapshot = await readBuild(settings, call);
  refuseUnusableBuild(snapshot, { allowsUnknownNames: false });
  return snapshot;
}

/** The files of a folder as they are on disk. */
export function readFolder(folder: string, call: Invocation): Promise<ReadonlyMap<string, BuildFile>> {
  const loader = createLoader(
    settingsOf({ root: folder, ignore: call.texts('ignore') }),
    call.progress('Hashing'),
  );
  return runInSlices(loader.hashFolder(resolve(folder), []));
}

/** A file's compressed sibling, if it has one, and whether the sibling unpacks to the file's content. */
export async function siblingOf(
  file: BuildFile,
  encoding: Encoding,
  files: ReadonlyMap<string, BuildFile>,
): Promise<{ sibling: BuildFile; isCurrent: boolean } | undefined> {
  const sibling = files.get(file.path + SIBLING_SUFFIX[encoding]);
  return (
    sibling && {
      sibling,
      isCurrent: await unpacksTo(new DiskContent(sibling), encoding, new DiskContent(file)),
    }
  );
}

/** Whether the file is the compressed copy of another, as `app.js.br` is of `app.js`. */
export function isSibling({ path }: BuildFile, files: ReadonlyMap<string, BuildFile>): boolean {
  const isSendable = ENCODINGS.some((encoding) => path.endsWith(SIBLING_SUFFIX[encoding]));
  return isSendable && files.has(withoutSiblingSuffix(path));
}
