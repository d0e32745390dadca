import type { Plan } from '../plan.js';
import { dependsOn } from '../project.js';
import type { NestApp } from '../read/nest-app.js';

const VERSIONS: Readonly<Record<string, string>> = {
  hbs: '^4.2.0',
  '@types/hbs': '^4.0.5',
  handlebars: '^4.7.8',
  ejs: '^3.1.10',
  '@types/ejs': '^3.1.5',
  '@fastify/view': '^11.1.1',
  'express-handlebars': '^8.0.1',
  'express-ejs-layouts': '^2.5.1',
  '@types/express-ejs-layouts': '^2.5.4',
  vite: '^8.0.0',
};

/** Installs a view engine, and the packages that our code imports for it with their types. */
export function addEngine(plan: Plan, app: NestApp, engine: string, imported: readonly string[]): void {
  const plugins = app.platform === 'Fastify' ? ['@fastify/view'] : [];
  const types = imported.map((name) => `@types/${name}`).filter((name) => name in VERSIONS);
  for (const name of [...plugins, engine, ...imported].sort()) addPackage(plan, app, 'dependencies', name);
  for (const name of types) addPackage(plan, app, 'devDependencies', name);
}

export function addPackage(plan: Plan, app: NestApp, field: string, name: string): void {
  if (dependsOn(app.project.json('package.json'), name)) return;
  // The Fastify adapter says which versions of its plugins it takes, and npm refuses any other.
  const taken = app.installed('@nestjs/platform-fastify')?.peerDependencies?.[name];
  const version = taken?.split('||').at(-1)!.trim() ?? VERSIONS[name]!;
  plan.needsInstall = true;
  setInPackageJson(plan, field, name, version, `install ${name}`);
}

/** `field` is one such as `scripts`. It is made if there is none. */
export function setInPackageJson(
  plan: Plan,
  field: string,
  key: string,
  value: string,
  purpose: string,
): void {
  const entry = `${JSON.stringify(key)}: ${JSON.stringify(value)}`;
  plan.edit('package.json', purpose, `${entry} in "${field}"`, (file) => {
    const object = file.objectOf(file.valueOf(field, file.topObject));
    const earlier = file.valueOf(key, object);
    if (earlier) file.replace(earlier, JSON.stringify(value));
    else if (object) file.append(object, entry);
    else if (file.topObject) file.append(file.topObject, `"${field}": {\n  ${entry}\n}`);
    return file.topObject !== undefined;
  });
}

/** With no `esModuleInterop`, as in early projects of Nest 11, a default import compiles and is then undefined. */
export function defaultImport(app: NestApp, name: string, specifier: string = name): string {
  const { module, esModuleInterop = module !== app.project.ts.ModuleKind.CommonJS } = app.compilerOptions;
  return esModuleInterop
    ? `import ${name} from '${specifier}';`
    : `import ${name} = require('${specifier}');`;
}
