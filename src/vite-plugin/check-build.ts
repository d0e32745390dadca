import { readFileSync } from 'node:fs';
import { extname, posix } from 'node:path';
import { refuseUnusableBuild } from '../core/build/catalog.js';
import { manifestReader } from '../core/build/readers/manifest-reader.js';
import { SnapshotLoader } from '../core/build/snapshot-loader.js';
import { findEntry, type Snapshot } from '../core/build/snapshot.js';
import { AssetConfigError, AssetNotFoundError, BundleNotFoundError } from '../core/messages/errors.js';
import type { Log } from '../core/messages/log.js';
import { runToEnd } from '../core/tasks/work.js';
import { isScriptSource, isStylesheet } from '../core/text/media-type.js';
import { mimeTypes } from '../core/text/parsers.cjs';
import { BaseUrl, splitSuffix } from '../core/text/url-text.js';
import { isEntry } from '../features/vite/project-files.js';
import { PLUGIN_BASE } from '../features/vite/views-plugin-api.js';
import { HelperTrial } from '../templates/helper-trial.js';
import { describeUse, type NameInTemplate } from '../templates/read-templates.js';
import type { BuildPlan } from './build-plan.js';

export interface WrittenBuild {
  readonly folder: string;
  readonly manifestPath: string;
}

/** No call fails or succeeds because of the base URL, so any will do. */
const BASE = new BaseUrl(PLUGIN_BASE);

/**
 * Reads the finished build as the app will, and throws if a view could not render from it. Returns the names that it
 * took for the module's bundles, and so could not check.
 */
export function checkBuild(
  plan: BuildPlan,
  build: WrittenBuild,
  bundles: readonly string[] | undefined,
  log: Log,
): string[] {
  const snapshot = readBuild(build);
  const trial = new HelperTrial(snapshot, { base: BASE, routePath: BASE.path });
  const unchecked = new Set<string>();
  const failures = lostIcons(plan);
  let mayBeBundle = false;
  for (const call of plan.required) {
    if (takesBundle(call) && bundles?.includes(call.name)) continue;
    const error = trial.errorOf(call);
    if (!error) continue;
    const name = plan.fileNameOf(call.name);
    const isUnknown = error instanceof AssetNotFoundError || error instanceof BundleNotFoundError;
    if (!isUnknown || plan.project.find(name)) failures.push(`${describeUse(call)}: ${error.message}`);
    else if (takesBundle(call) && !bundles && !hasFileExtension(name)) unchecked.add(call.name);
    else {
      failures.push(`${describeUse(call)}: ${plan.project.whyNotFound(name)}`);
      mayBeBundle ||= takesBundle(call);
    }
  }
  if (mayBeBundle)
    failures.push(
      'If one of these names is a bundle of the module, list it in the plugin\'s option "bundles".',
    );
  if (failures.length > 0)
    throw new AssetConfigError(`These views would fail in production:\n${failures.join('\n')}`);
  warnOfLostStylesheets(plan, snapshot, log);
  return [...unchecked];
}

/** A web app manifest is copied as it is, so it cannot lead to an icon whose name gets a hash. */
function lostIcons({ files, project }: BuildPlan): string[] {
  return [...files].flatMap(([name, { realPath }]) => {
    if (!/\.webmanifest$|(?:^|\/)manifest\.json$/.test(name)) return [];
    const sources = [...readFileSync(realPath, 'utf8').matchAll(/"src"\s*:\s*"([^"?#]+)/g)].map(
      ([, src]) => src!,
    );
    const lost = sources
      .filter((src) => !/^(?:\/|[a-z]+:)/i.test(src))
      .find((src) => !project.find(posix.join(posix.dirname(name), src))?.isPublic);
    if (lost === undefined) return [];
    return `"${name}" refers to "${lost}", which a build does not have under that name. Move both files to public/.`;
  });
}

/** In development a script adds the CSS that it imports to the page. In a build, only a tag for that CSS does. */
function warnOfLostStylesheets(plan: BuildPlan, snapshot: Snapshot, log: Log): void {
  for (const call of plan.required) {
    const name = plan.fileNameOf(call.name);
    if (call.use !== 'url' || !isScriptSource(name)) continue;
    const isLinked = (['tags', 'inline', 'urls'] as const).some((use) => plan.usesOf(name).has(use));
    if (!isLinked && findEntry(snapshot, name)?.names.some(isStylesheet))
      log.warn(
        `${describeUse(call)}: ${JSON.stringify(name)} imports CSS, which its URL alone does not load in production. ` +
          'Use asset_tags for it.',
      );
  }
}

function readBuild({ folder, manifestPath }: WrittenBuild): Snapshot {
  const settings = {
    root: folder,
    manifestPath,
    base: BASE,
    bundles: new Map(),
    integrity: false,
    optional: false,
  };
  const snapshot = runToEnd(new SnapshotLoader(settings, manifestReader).load());
  refuseUnusableBuild(snapshot, { allowsUnknownNames: true });
  return snapshot;
}

function takesBundle({ use }: NameInTemplate): boolean {
  return use !== 'url' && use !== 'integrity' && use !== 'image';
}

/** True for `main.ts` and `logo.svg?v=1`, and false for `site` and `admin.core`. */
function hasFileExtension(name: string): boolean {
  const [path] = splitSuffix(name);
  return isEntry(path) || mimeTypes().lookup(extname(path)) !== false;
}
