import type { AssetsOptions } from './assets-options.js';
import { badOption } from './option-rules.js';

/** Each of these needs files that are read ahead of a request, or that the app can trust. */
const ONLY_FOR_BUILDS: readonly (keyof AssetsOptions)[] = [
  'site',
  'manifestPath',
  'viteDevServer',
  'packages',
  'bundles',
  'bundleConfigPath',
  'immutable',
  'hashLength',
  'integrity',
  'rewriteHtml',
  'onMissing',
  'archive',
];

export function checkUploadOptions(options: AssetsOptions): void {
  const other = ONLY_FOR_BUILDS.find((name) => options[name]);
  if (other) {
    throw badOption(
      'uploads',
      `cannot go with "${other}", since uploads are not a build, and are never scanned or hashed. ` +
        `Remove "${other}", or give the uploads a registration of their own.`,
    );
  }
  if (options.root === undefined)
    throw badOption('uploads', 'needs "root". Set it to the folder that the app stores uploads in.');
}
