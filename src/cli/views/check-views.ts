// This folder is `check --views`: it finds the asset names that templates give to helpers, and checks each against the build.

import { statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { AssetNames } from '../../core/build/asset-names.js';
import type { Snapshot } from '../../core/build/snapshot.js';
import { scanFolder, unlessGone } from '../../core/files/scan-folder.js';
import { readTextFile } from '../../core/files/text-file.js';
import { TagWriter } from '../../core/html/tag-writer.js';
import { AssetConfigError, BundleNotFoundError, messageOf } from '../../core/messages/errors.js';
import { displayPath } from '../../core/messages/paths.js';
import { fewSuggestions } from '../../core/messages/suggest.js';
import { HELPER_PREFIX } from '../../options/option-table.js';
import type { Settings } from '../../options/settings.js';
import { runToEnd } from '../../core/tasks/work.js';
import { type Command, type Invocation, UsageError } from '../command.js';
import { isTemplate, type LiteralName, literalNames } from './literal-names.js';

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
    if (stray) throw new UsageError(`--${stray} has no effect without --views.`);
    return undefined;
  }
  const prefix = call.text('helper-prefix') ?? settings.helpers.prefix;
  if (!HELPER_PREFIX.accepts(prefix))
    throw new UsageError(`--helper-prefix takes ${HELPER_PREFIX.expects}, not "${prefix}".`);
  const allowed = new Set(call.texts('allow-name'));
  const errorOf = judgeOf(snapshot, settings);

  const paths = [...new Set(folders.flatMap(templatesIn))];
  const uses = paths.flatMap((path) => {
    const source = readTextFile(path, 'template', () => 'Run the check again.').replace(/\r\n?/g, '\n');
    return literalNames(path, source, prefix).map((use) => ({ ...use, file: displayPath(path) }));
  });
  const problems = uses.flatMap((use): ViewProblem[] => {
    const { file, line, helper, name } = use;
    const cause = allowed.has(name) ? undefined : errorOf(use);
    return cause
      ? [{ kind: 'view-name', message: `${file}:${line}: ${helper}: ${cause}`, file, line, helper, name }]
      : [];
  });
  return { templates: paths.length, names: uses.length, problems };
}

function templatesIn(given: string): string[] {
  const folder = resolve(given);
  if (!unlessGone(() => statSync(folder))?.isDirectory())
    throw new AssetConfigError(
      `${displayPath(folder)} is not a folder. Give --views the folder of the templates.`,
    );
  const { files, escapes } = runToEnd(scanFolder(folder));
  const paths = [...files.keys(), ...escapes].filter(isTemplate).sort();
  if (paths.length === 0) {
    throw new AssetConfigError(
      `${displayPath(folder)} holds no template. --views reads .hbs, .handlebars, .ejs, .eta, .pug, .njk, .liquid, .html, .jsx and .tsx files.`,
    );
  }
  return paths.map((path) => join(folder, path));
}

/** Runs what the helper runs, so that the check and the helper cannot disagree. */
function judgeOf(
  snapshot: Snapshot,
  { base, routePath }: Settings,
): (use: LiteralName) => string | undefined {
  const names = new AssetNames(
    { base, routePath, onMissing: 'throw' },
    { warn: () => undefined },
    fewSuggestions(),
  );
  const pages = new TagWriter({ current: () => snapshot, latest: () => snapshot }, names, {
    base,
    integrity: false,
  });
  return ({ use, name }) => {
    try {
      if (use === 'url') names.asset(snapshot, name);
      else if (use === 'urls') names.bundle(snapshot, name);
      // The call's attributes are unknown, and may leave the scripts out.
      else if (use === 'inline') pages.inline(name, { only: 'css' });
      else if (use !== 'has') pages[use](name);
      return undefined;
    } catch (error) {
      const fix =
        error instanceof BundleNotFoundError ? ' If the bundles option defines it, pass --allow-name.' : '';
      return messageOf(error) + fix;
    }
  };
}
