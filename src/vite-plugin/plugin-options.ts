import { checkOptions, type Rules } from '../options/option-rules.js';
import { GLOB, HELPER_PREFIX, PATH } from '../options/option-table.js';

export interface PluginOptions {
  /** The folder of the templates, or several, from Vite's root or the folder of its config. The default is `'views'`. */
  readonly views?: string | readonly string[];
  /** Globs of further files to build, for names that code computes, such as `'frontend/flags/*.svg'`. */
  readonly include?: string | readonly string[];
  /** The same as the module's option `helpers.prefix`. The default is `'asset'`. */
  readonly helperPrefix?: string;
  /**
   * The names of all the bundles that the module defines, which the plugin cannot see. Without this list, it takes any
   * name with no file extension for a bundle.
   */
  readonly bundles?: readonly string[];
}

export interface PluginSettings {
  readonly views: readonly string[];
  readonly include: readonly string[];
  readonly helperPrefix: string;
  readonly bundles?: readonly string[];
}

const RULES: Rules = {
  views: {
    expects: 'the path of a folder, or an array of such paths',
    accepts: (value) => [value].flat().every(PATH.accepts),
  },
  include: {
    expects: 'an array of globs inside Vite\'s root, such as ["frontend/flags/*.svg"]',
    accepts: (value) => [value].flat().every((glob) => GLOB.accepts(glob) && !leavesRoot(glob as string)),
  },
  helperPrefix: HELPER_PREFIX,
  bundles: {
    expects: 'an array of the names of bundles, such as ["site"]',
    accepts: (value) => Array.isArray(value) && value.every((name) => typeof name === 'string'),
  },
};

export function pluginSettingsOf(options: PluginOptions): PluginSettings {
  checkOptions(options, RULES);
  const { views = 'views', include = [], helperPrefix = 'asset', bundles } = options;
  return { views: [views].flat(), include: [include].flat(), helperPrefix, bundles };
}

function leavesRoot(glob: string): boolean {
  return glob.split('/').includes('..');
}
