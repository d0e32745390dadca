// `check --views`: checks each asset name that the templates give to a helper against the build.

import { resolve } from 'node:path';
import type { Snapshot } from '../core/build/snapshot.js';
import { AssetConfigError, BundleNotFoundError, messageOf } from '../core/messages/errors.js';
import { displayPath } from '../core/messages/paths.js';
import { HELPER_PREFIX } from '../options/option-table.js';
import type { Settings } from '../options/settings.js';
import { HelperTrial } from '../templates/helper-trial.js';
import { requiredAmong } from '../templates/literal-names.js';
import { describeUse, namesInTemplate, TEMPLATE_KINDS, templatesIn } from '../templates/read-templates.js';
import { type Command, type Invocation, UsageError } from './command.js';

export const VIEW_FLAGS: Command['flags'] = {
  views: { value: 'dir', repeats: true, help: 'Check the names in these templates (may be repeated)' },
  'helper-prefix': { value: 'name', help: 'The option helpers.prefix (default: asset)' },
  'allow-name': {
    value: 'name',
    repeats: true,
    help: 'Accept this name in templates, such as one from the bundles option (may be repeated)',
  },
};

export interface ViewProblem {
  readonly kind: 'view-name';
  readonly message: string;
  readonly file: string;
  readonly line: number;
  readonly helper: string;
  readonly name: string;
}

export interface ViewReport {
  readonly templates: number;
  readonly names: number;
  readonly problems: readonly ViewProblem[];
}

/** Gives `undefined` if `--views` was not passed. */
export function checkViews(call: Invocation, snapshot: Snapshot, settings: Settings): ViewReport | undefined {
  const folders = call.texts('views');
  if (!folders) {
    const stray = Object.keys(VIEW_FLAGS).find((flag) => call.text(flag) !== undefined);
    if (stray) throw new UsageError(`--${stray} has no effect without --views. Add --views, or remove it.`);
    return undefined;
  }
  const prefix = call.text('helper-prefix') ?? settings.helpers.prefix;
  if (!HELPER_PREFIX.accepts(prefix))
    throw new UsageError(`--helper-prefix takes ${HELPER_PREFIX.expects}, not "${prefix}".`);
  const allowed = new Set(call.texts('allow-name'));
  const trial = new HelperTrial(snapshot, settings);

  const paths = [...new Set(folders.flatMap((folder) => templatesToCheck(resolve(folder))))];
  const uses = paths.flatMap((path) => requiredAmong(namesInTemplate(path, prefix)));
  const problems = uses.flatMap((use): ViewProblem[] => {
    const { file, line, helper, name } = use;
    const error = allowed.has(name) ? undefined : trial.errorOf(use);
    if (!error) return [];
    const fix =
      error instanceof BundleNotFoundError ? ' If the bundles option defines it, pass --allow-name.' : '';
    const message = `${describeUse(use)}: ${messageOf(error)}${fix}`;
    return [{ kind: 'view-name', message, file, line, helper, name }];
  });
  return { templates: paths.length, names: uses.length, problems };
}

function templatesToCheck(folder: string): string[] {
  const paths = templatesIn(folder);
  if (!paths)
    throw new AssetConfigError(
      `${displayPath(folder)} is not a folder. Give --views the folder of the templates.`,
    );
  if (paths.length === 0)
    throw new AssetConfigError(`${displayPath(folder)} holds no template. --views reads ${TEMPLATE_KINDS}.`);
  return paths;
}
