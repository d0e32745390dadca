// This folder has the steps that several set-ups share. Each adds its changes to the plan, and writes nothing itself.

import type { Plan } from '../plan.js';
import { moduleMetadataOf, type NestApp } from '../read/nest-app.js';
import { isStock } from '../read/stock.js';
import { quote, type SourceFile } from '../source-file.js';

/** One call of `AssetsModule.forRoot`. */
export interface Registration {
  readonly name?: string;
  /** The code of each option, such as `root: 'public'`. */
  readonly options: readonly string[];
  readonly imports?: readonly string[];
  /** Puts the options in a factory, which runs once the app has loaded its env file. */
  readonly isLate?: boolean;
}

/** Tests must start before there is a build. */
export const OPTIONAL_IN_TESTS = "optional: process.env.NODE_ENV === 'test'";

/** Adds the registrations to the imports of the root module. */
export function register(plan: Plan, app: NestApp, registrations: readonly Registration[]): void {
  const { name, imports } = importsFor(app.project.parse(app.modulePath), registrations);
  const calls = registrations.map((one) => forRoot(name, one)).join(',\n');
  addToModule(plan, app, 'register AssetsModule', 'imports', imports, calls);
}

/** Adds code to a list of the root module, such as `controllers`. */
export function addToModule(
  plan: Plan,
  app: NestApp,
  purpose: string,
  list: string,
  imports: readonly string[],
  code: string,
): void {
  const byHand = `${imports.join('\n')}\n\n// In the ${list} of @Module\n${code},`;
  plan.edit(app.modulePath, purpose, byHand, (file) => {
    const metadata = moduleMetadataOf(file);
    file.addImports(imports);
    return metadata !== undefined && file.addToArray(metadata, list, code);
  });
}

/** The imports that the registrations need, and the name that our module gets in the file. */
export function importsFor(
  file: SourceFile | undefined,
  registrations: readonly Registration[],
): { name: string; imports: string[] } {
  // The app may have a module of that name for assets of its own.
  const isTaken = file?.uses('AssetsModule') && file.importOf('AssetsModule') !== 'nestjs-assets';
  const name = isTaken ? 'FrontEndModule' : 'AssetsModule';
  const ours = `import { AssetsModule${isTaken ? ` as ${name}` : ''} } from 'nestjs-assets';`;
  return { name, imports: [...new Set(registrations.flatMap(({ imports = [] }) => imports)), ours] };
}

export function forRoot(moduleName: string, { name, options, isLate }: Registration): string {
  const named = name === undefined ? [] : [`name: ${quote(name)}`];
  return isLate
    ? `${moduleName}.forRootAsync(${objectCode([...named, `useFactory: () => (${objectCode(options)})`])})`
    : `${moduleName}.forRoot(${objectCode([...named, ...options])})`;
}

export function objectCode(fields: readonly string[]): string {
  return `{\n${fields.map((field) => `${field.replace(/^/gm, '  ')},\n`).join('')}}`;
}

/** An app that has been worked on may have a global guard, which would refuse the files. */
export function guardOptions(plan: Plan, app: NestApp): string[] {
  if (isStock(app)) return [];
  plan.say(
    'Guards do not run for these files, as with any static folder. "Guards" in docs/nest.md shows how to change that.',
  );
  return ['skipGuards: true'];
}
