import { existsSync, statSync } from 'node:fs';
import { dirname, posix, resolve } from 'node:path';
import type { ResolvedConfig } from 'vite';
import { withoutLeadingSlash } from '../core/build/snapshot.js';
import { isHiddenPath } from '../core/files/scan-folder.js';
import { AssetConfigError } from '../core/messages/errors.js';
import { displayPath } from '../core/messages/paths.js';
import { Globs, isLiteral } from '../core/text/globs.js';
import { type ProjectFile, ProjectFiles } from '../features/vite/project-files.js';
import { requiredAmong, type Use } from '../templates/literal-names.js';
import { type NameInTemplate, namesInTemplate, templatesIn } from '../templates/read-templates.js';
import { isClassicScript } from './classic-scripts.js';
import type { PluginSettings } from './plugin-options.js';

/** The calls in each view that has been read, and the state of its file at that time. */
export type ReadViews = Map<string, { state: string; calls: NameInTemplate[] }>;

/** What the views and the option `include` ask of a build, as the files are now. */
export class BuildPlan {
  readonly project: ProjectFiles;
  readonly templates: readonly string[];
  /** The calls that must work for the views to render. */
  readonly required: NameInTemplate[] = [];
  /** The files to build, by the name that the manifest must list each under. */
  readonly files = new Map<string, ProjectFile>();
  /** The globs of `include` that match no file. */
  readonly idleGlobs: readonly string[];
  private readonly uses = new Map<string, ReadonlySet<Use>>();

  constructor(config: ResolvedConfig, settings: PluginSettings, readViews: ReadViews = new Map()) {
    this.project = new ProjectFiles(config);
    this.templates = [...new Set(viewFoldersOf(config, settings).flatMap(templatesOf))];
    for (const template of this.templates) {
      const calls = callsIn(template, settings, readViews);
      for (const call of requiredAmong(calls)) this.required.push(call);
      for (const { name, use } of calls) {
        const fileName = this.fileNameOf(name);
        this.uses.set(fileName, new Set(this.usesOf(fileName)).add(use));
      }
    }
    for (const name of this.uses.keys()) this.add(name);

    const globs = new Globs(settings.include);
    const candidates = includedFoldersOf(settings).flatMap((folder) => [...this.project.namesBelow(folder)]);
    for (const name of candidates) if (globs.has(name)) this.add(name);
    this.idleGlobs = globs.idleAmong(candidates);
  }

  /** Where a file may appear that a view names already, such as `frontend` for `frontend/new.ts`. */
  get foldersOfMissingFiles(): string[] {
    const missing = [...this.uses.keys()].filter((name) => !this.project.find(name));
    const folders = new Set(missing.map((name) => posix.dirname(name)));
    // Packages are too many to watch, and no name may lead out of the project or to a dotfile.
    return [...folders].filter((folder) => !folder.includes('node_modules') && !isHiddenPath(folder));
  }

  /** What the views do with a file. It is empty for one that only `include` names. */
  usesOf(name: string): ReadonlySet<Use> {
    return this.uses.get(name) ?? new Set();
  }

  /** Whether one of `files` is a script that must be copied, and not built. */
  isClassicScript(name: string): boolean {
    return isClassicScript(this.files.get(name)!.realPath, this.usesOf(name));
  }

  /** The file that a view's name stands for, such as `icons.svg` for `/icons.svg#home`. */
  fileNameOf(name: string): string {
    const path = withoutLeadingSlash(name);
    return path.includes('#') && !this.project.find(path) ? path.slice(0, path.indexOf('#')) : path;
  }

  /** A name with no file is no error yet, since it may be a bundle, or a file that another plugin makes. */
  private add(name: string): void {
    const file = this.project.find(name);
    if (file && !file.isPublic) this.files.set(name, file);
  }
}

/** With `root: 'frontend'`, the views usually lie beside the config and not in the root. */
export function viewFoldersOf({ root, configFile }: ResolvedConfig, { views }: PluginSettings): string[] {
  const starts = configFile ? [root, dirname(configFile)] : [root];
  return views.map((folder) => {
    const paths = starts.map((start) => resolve(start, folder));
    return paths.find((path) => existsSync(path)) ?? paths[0]!;
  });
}

/** The folders in which the globs of `include` can match, such as `frontend/flags` for `frontend/flags/*.svg`. */
export function includedFoldersOf({ include }: PluginSettings): string[] {
  const folders = include
    .filter((glob) => glob[0] !== '!')
    .map((glob) => {
      const parts = glob.replace(/^(?:\.?\/)+/, '').split('/');
      const end = parts.findIndex((part) => !isLiteral(part));
      return parts.slice(0, end < 0 ? parts.length - 1 : end).join('/');
    });
  return [...new Set(folders)];
}

function callsIn(template: string, { helperPrefix }: PluginSettings, readViews: ReadViews): NameInTemplate[] {
  const { ctimeMs, size } = statSync(template);
  const state = `${ctimeMs} ${size}`;
  if (readViews.get(template)?.state !== state)
    readViews.set(template, { state, calls: namesInTemplate(template, helperPrefix) });
  return readViews.get(template)!.calls;
}

function templatesOf(folder: string): string[] {
  const templates = templatesIn(folder);
  if (templates) return templates;
  throw new AssetConfigError(
    `${displayPath(folder)} is not a folder. Give the plugin nestjs-assets/vite the folder of your templates, ` +
      "as in assets({ views: 'src/views' }).",
  );
}
