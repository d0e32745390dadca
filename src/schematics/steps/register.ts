// This folder has the steps that several set-ups share. Each adds its changes to the plan, and writes nothing itself.

import type { Plan } from '../plan.js';
import { moduleMetadataOf, type NestApp } from '../read/nest-app.js';
import { isStock } from '../read/stock.js';
import { quote, type SourceFile } from '../source-file.js';

/** An import, with the name that it declares. */
export type Import = readonly [name: string, line: string];

/** One call of `AssetsModule.forRoot`. */
export interface Registration {
  readonly name?: string;
  /** The code of each option, such as `root: 'public'`. */
  readonly options: readonly string[];
  readonly imports?: readonly Import[];
  /** Puts the options in a factory, which runs once the app has loaded its env file. */
  readonly isLate?: boolean;
}

/** Tests must start before there is a build. */
export const OPTIONAL_IN_TESTS = "optional: process.env.NODE_ENV === 'test'";

/** Adds the registrations to the imports of the root module. */
export function register(plan: Plan, app: NestApp, registrations: readonly Registration[]): void {
  const calls = (name: string): string => registrations.map((one) => forRoot(name, one)).join(',\n');
  const importLines = new Map(registrations.flatMap(({ imports = [] }) => imports)).values();
  const byHand = [
    ...importLines,
    "import { AssetsModule } from 'nestjs-assets';",
    `\n// In the imports of @Module\n${calls('AssetsModule')},`,
  ];
  plan.edit(app.modulePath, 'register AssetsModule', byHand.join('\n'), (file) => {
    const metadata = moduleMetadataOf(file);
    return (
      metadata !== undefined && file.addToArray(metadata, 'imports', calls(importModule(file, registrations)))
    );
  });
}

/** Adds the imports that the registrations need, and gives the name that our module has in the file. */
export function importModule(file: SourceFile, registrations: readonly Registration[]): string {
  for (const [name, line] of new Map(registrations.flatMap(({ imports = [] }) => imports)))
    if (!file.declares(name)) file.addImport(line);
  // The app may have a module of that name for assets of its own.
  const isTaken = file.uses('AssetsModule') && file.importOf('AssetsModule') !== 'nestjs-assets';
  const name = isTaken ? 'FrontEndModule' : 'AssetsModule';
  if (!file.declares(name))
    file.addImport(`import { AssetsModule${isTaken ? ` as ${name}` : ''} } from 'nestjs-assets';`);
  return name;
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

/** An app that has been worked on may have a global guard, which would refuse a new front end's files. */
export function guardOptions(plan: Plan, app: NestApp): string[] {
  if (isStock(app)) return [];
  noteSkippedGuards(plan);
  return ['skipGuards: true'];
}

export function noteSkippedGuards(plan: Plan): void {
  plan.say(
    'Guards do not run for these files, as with any static folder. docs/protecting.md shows how to change that.',
  );
}
