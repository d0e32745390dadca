// This folder has the steps that several set-ups share. Each adds its changes to the plan, and writes nothing itself.

import type { Plan } from '../plan.js';
import type { Pass } from '../read/global-guards.js';
import { moduleMetadataOf, type NestApp } from '../read/nest-app.js';
import { quote, type SourceFile } from '../source-file.js';
import { keepPublic } from './access.js';
import { developmentScripts } from './scripts.js';

/** The lines of the object for `forRoot`, given the name of the constant that is true in development. */
export type OptionLines = (isDevelopment: string) => readonly string[];

/** An import, with the name that it declares. */
export type Import = readonly [name: string, line: string];

export interface Registration {
  /** One for each call of `forRoot`. */
  readonly options: readonly OptionLines[];
  readonly imports?: readonly Import[];
  /** Where the calls go, if not in the root module's imports. */
  readonly place?: {
    readonly path: string;
    readonly purpose: string;
    /** A comment for the user who adds the calls by hand. */
    readonly hint: string;
    insert(file: SourceFile, calls: string): boolean;
  };
}

/** Tests must start before there is a build. */
export const OPTIONAL_IN_TESTS = "optional: process.env.NODE_ENV === 'test'";

/** Adds `AssetsModule.forRoot`, with the decorators that take it past the app's global guards. */
export function register(plan: Plan, app: NestApp, { options, imports = [], place }: Registration): void {
  const { path, purpose, hint } = place ?? {
    path: app.modulePath,
    purpose: 'register AssetsModule',
    hint: 'In the imports of @Module',
  };
  const passes = keepPublic(plan, app);
  const scripts = developmentScripts(plan, app);
  const current = app.project.parse(path);
  // The app may have a module of that name for assets of its own.
  const moduleName = current?.freeName('AssetsModule', 'FrontEndModule') ?? 'AssetsModule';
  const isDevelopment = current?.freeName('isDevelopment', 'isHotReloadOn') ?? 'isDevelopment';

  const ours = moduleName === 'AssetsModule' ? moduleName : `AssetsModule as ${moduleName}`;
  const importLines = [...imports, ...importsOf(app, path, passes)]
    .filter(([name]) => !current?.uses(name))
    .map(([, line]) => line)
    .concat(`import { ${ours} } from 'nestjs-assets';`);
  const decorators = passes.length > 0 ? [`decorators: [${passes.map(({ call }) => call).join(', ')}]`] : [];
  const calls = options
    .map((linesFor) => [...linesFor(isDevelopment), ...decorators].map((line) => `  ${line},\n`).join(''))
    .map((lines) => `${moduleName}.forRoot({\n${lines}})`)
    .join(',\n');
  const constant = developmentConstant(isDevelopment, scripts);

  const byHand = `${importLines.join('\n')}\n\n${constant}\n\n// ${hint}\n${calls},`;
  plan.edit(path, { purpose, byHand }, (file) => {
    for (const line of importLines) file.addImport(line);
    file.addAfterImports(constant);
    if (place) return place.insert(file, calls);
    const metadata = moduleMetadataOf(file);
    return metadata !== undefined && file.addToArray(metadata, 'imports', calls);
  });
}

/** The imports that the file at `path` needs for these decorators. */
export function importsOf(app: NestApp, path: string, passes: readonly Pass[]): Import[] {
  return passes.map(({ name, from }) => {
    const specifier = 'package' in from ? from.package : app.specifierOf(path, from.path);
    return [name, `import { ${name} } from ${quote(specifier)};`];
  });
}

/**
 * Setting `NODE_ENV` or loading an env file would change which settings the app reads. The script's name changes none,
 * needs no file, and is there in every shell.
 */
function developmentConstant(name: string, scripts: readonly string[]): string {
  const condition =
    scripts.length === 1
      ? `process.env.npm_lifecycle_event === ${quote(scripts[0]!)}`
      : `[${scripts.map(quote).join(', ')}].includes(\n  process.env.npm_lifecycle_event ?? '',\n)`;
  return `// The package manager puts the name of the running script in this variable.\nconst ${name} = ${condition};`;
}
