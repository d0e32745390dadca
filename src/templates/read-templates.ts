// This folder finds the asset names that templates give to helpers, with no view engine and without rendering them.
// `check --views` and the Vite plugin both read views through it.

import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { scanFolder, unlessGone } from '../core/files/scan-folder.js';
import { displayPath } from '../core/messages/paths.js';
import { runToEnd } from '../core/tasks/work.js';
import { isTemplate, type LiteralName, literalNames } from './literal-names.js';

export const TEMPLATE_KINDS =
  '.hbs, .handlebars, .ejs, .eta, .pug, .njk, .liquid, .html, .jsx and .tsx files';

export interface NameInTemplate extends LiteralName {
  /** The template's path, as messages show it. */
  readonly file: string;
}

/** The paths of the templates in a folder and below it. Gives `undefined` if there is no such folder. */
export function templatesIn(folder: string): string[] | undefined {
  if (!unlessGone(() => statSync(folder))?.isDirectory()) return undefined;
  const { files, escapes } = runToEnd(scanFolder(folder));
  const paths = [...files.keys(), ...escapes].filter(isTemplate).sort();
  return paths.map((path) => join(folder, path));
}

export function namesInTemplate(path: string, helperPrefix: string): NameInTemplate[] {
  const source = readFileSync(path, 'utf8').replace(/\r\n?/g, '\n');
  const file = displayPath(path);
  return literalNames(path, source, helperPrefix).map((name) => ({ ...name, file }));
}

/** The start of a message, such as `views/home.hbs:3: asset_url`. */
export function describeUse({ file, line, helper }: NameInTemplate): string {
  return `${file}:${line}: ${helper}`;
}
