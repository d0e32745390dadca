import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import type * as Vite from 'vite';
import { AssetConfigError } from '../../core/messages/errors.js';
import { displayPath, isInside } from '../../core/messages/paths.js';
import { importModule } from './import-module.cjs';

export type ViteModule = typeof Vite;

export interface ViteProject {
  /** The folder of Vite's config, or of `index.html` if there is no config. */
  readonly folder: string;
  readonly configFile?: string;
}

const CONFIG_NAMES = ['js', 'mjs', 'ts', 'cjs', 'mts', 'cts'].map((extension) => `vite.config.${extension}`);
const OLDEST_MAJOR = 6;

/** A build lies in or below the project that makes it, so the search goes up from `buildFolder`. */
export function findViteProject(buildFolder: string, configFile: string | undefined): ViteProject {
  if (configFile !== undefined) {
    if (existsSync(configFile)) return { folder: dirname(configFile), configFile };
    throw new AssetConfigError(
      `${configFile}: there is no such file, which "viteDevServer.configFile" names. ` +
        `A relative path starts at the working directory, which is ${process.cwd()}. Correct the path.`,
    );
  }
  const cwd = process.cwd();
  const folders: string[] = [];
  for (let at = buildFolder; !isInside(at, cwd) && at !== dirname(at); at = dirname(at)) folders.push(at);
  const firstOf = (names: readonly string[], among: readonly string[]): string | undefined =>
    among.flatMap((folder) => names.map((name) => join(folder, name))).find((path) => existsSync(path));

  const found = firstOf(CONFIG_NAMES, [...folders, cwd]);
  if (found) return { folder: dirname(found), configFile: found };
  // Vite needs no config. Skip the build's folder, whose `index.html` is output and not source.
  const page = firstOf(['index.html'], folders.slice(1));
  return { folder: page ? dirname(page) : cwd };
}

/**
 * The folder in which the user would run `vite`. That is the project's folder, unless the app's scripts or the config
 * name it from the app's folder, as `vite client` or `root: 'client'` do.
 */
export function startFolderOf({ folder, configFile }: ViteProject): string {
  const cwd = process.cwd();
  const name = relative(cwd, folder).replace(/[^\w-]/g, (sign) => (sign === '\\' ? '/' : `\\${sign}`));
  if (name === '') return cwd;
  const asArgument = new RegExp(String.raw`\bvite(?: [^&|;"\n]*)?[ =](?:\./)?${name}[/ "]`);
  const asPath = new RegExp(String.raw`(?:\broot: *|\bresolve\(|\bcwd\(\), *)['"](?:\./)?${name}[/'"]`);
  return asArgument.test(textOf(join(cwd, 'package.json'))) || asPath.test(textOf(configFile)) ? cwd : folder;
}

function textOf(file: string | undefined): string {
  return file !== undefined && existsSync(file) ? readFileSync(file, 'utf8') : '';
}

/** Loads the copy of Vite that the project has installed, since its plugins were installed for that version. */
export async function loadVite({ folder }: ViteProject): Promise<ViteModule> {
  const manifest = [folder, process.cwd()].map(findViteFrom).find(Boolean);
  if (manifest === undefined) {
    throw new AssetConfigError(
      `The assets option "viteDevServer" needs the package vite, which ${folder} does not have. ` +
        'Run "npm install --save-dev vite" there. If this is production, turn the option off.',
    );
  }
  const { version } = JSON.parse(readFileSync(manifest, 'utf8')) as { version: string };
  if (parseInt(version) < OLDEST_MAJOR) {
    throw new AssetConfigError(
      `${displayPath(dirname(manifest))} is Vite ${version}, and only ${OLDEST_MAJOR} or later runs inside the app. ` +
        'Upgrade it, or run it yourself and set "viteDevServer" to { url }.',
    );
  }
  // By path, since `require` resolves some versions to a CommonJS build that lacks much.
  return (await importModule(
    pathToFileURL(join(dirname(manifest), 'dist/node/index.js')).href,
  )) as ViteModule;
}

function findViteFrom(folder: string): string | undefined {
  try {
    return createRequire(join(folder, 'package.json')).resolve('vite/package.json');
  } catch {
    return undefined;
  }
}
