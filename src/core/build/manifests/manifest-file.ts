// This folder reads bundlers' manifests. Each format has a file that turns its JSON into a `Manifest`, and is listed in
// `FORMATS` below. The first format that recognises the JSON reads it.

import { basename, dirname, join } from 'node:path';
import { readTextFile } from '../../files/text-file.js';
import { AssetConfigError } from '../../messages/errors.js';
import { displayPath } from '../../messages/paths.js';
import type { Work } from '../../tasks/work.js';
import { isObject, type JsonObject, keyLines, parseJson } from '../../text/json-text.js';
import { howToBuild } from '../project-folder.js';
import { esbuildFormat } from './esbuild.js';
import { flatFormat } from './flat.js';
import type { BuildFiles, Manifest, ManifestFormat } from './manifest.js';
import { isOwnManifest } from './own-manifest.js';
import { rsbuildFormat } from './rsbuild.js';
import { viteFormat } from './vite.js';

const FORMATS: readonly ManifestFormat[] = [esbuildFormat, rsbuildFormat, viteFormat, flatFormat];

/** A manifest that has been parsed and recognised. */
export interface ManifestFile {
  /** Whether `nestjs-assets manifest` wrote it. */
  readonly isOwn: boolean;
  /** The file, and the line of a key, for messages. */
  where(key: string): string;
  read(files: BuildFiles): Work<Manifest>;
}

export function defaultRootOf(manifestPath: string): string {
  const folder = dirname(manifestPath);
  return basename(folder) === '.vite' ? dirname(folder) : folder;
}

export function* openManifest(path: string): Work<ManifestFile> {
  const label = displayPath(path);
  const ofVite = displayPath(join(defaultRootOf(path), '.vite/manifest.json'));
  const text = readTextFile(
    path,
    'manifest',
    () => `${howToBuild(path)}, or correct manifestPath. Vite's is at ${ofVite}.`,
  );
  yield;
  const json = parseJson(text, label, 'manifest', 'Run the build again, or correct the file.');
  yield;
  if (isObject(json) && isWebAppManifest(json)) {
    throw new AssetConfigError(
      `${label}: this is a web app manifest, which describes an installable site, not a build. ` +
        "Use your bundler's manifest, such as Vite's .vite/manifest.json, or give only root to have the folder hashed.",
    );
  }
  const format = isObject(json) ? FORMATS.find((candidate) => candidate.recognises(json)) : undefined;
  if (!format) {
    throw new AssetConfigError(
      `${label}: the manifest's format is unknown. Use one of these: h-assets, Vite, webpack-manifest-plugin, ` +
        "webpack-assets-manifest, esbuild's metafile, gulp-rev, Laravel Mix, Rsbuild.",
    );
  }
  yield;

  const lineOf = keyLines(text);
  const where = (key: string): string => [label, lineOf(key)].filter(Boolean).join(':');
  const invalid = (key: string, cause: string): Error =>
    new AssetConfigError(`${where(key)}: "${key}" ${cause}. Run the build again, or fix the entry.`);
  return {
    isOwn: yield* isOwnManifest(text, json),
    where,
    read: (files) => format.read(json as JsonObject, { ...files, invalid }),
  };
}

function isWebAppManifest(json: JsonObject): boolean {
  // A build may have a file called `display`, whose URL then holds that name.
  const isSetting = (key: string): boolean => typeof json[key] === 'string' && !json[key].includes(key);
  return Array.isArray(json.icons) || ['start_url', 'short_name', 'display', 'theme_color'].some(isSetting);
}
