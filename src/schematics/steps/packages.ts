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

export function addPackages(
  plan: Plan,
  app: NestApp,
  field: 'dependencies' | 'devDependencies',
  names: readonly string[],
): void {
  for (const name of names) {
    if (dependsOn(app.project.json('package.json'), name)) continue;
    plan.needsInstall = true;
    const entry = `"${name}": "${versionOf(app, name)}"`;
    plan.edit('package.json', `install ${name}`, `${entry} in "${field}"`, (file) => {
      const manifest = file.topObject;
      const packages = file.valueOf(field, manifest);
      if (manifest && !packages) file.append(manifest, `"${field}": {\n  ${entry}\n}`);
      else if (packages && file.ts.isObjectLiteralExpression(packages)) file.append(packages, entry);
      else return false;
      return true;
    });
  }
}

/** With no `esModuleInterop`, as in early projects of Nest 11, a default import compiles and is then undefined. */
export function defaultImport({ compilerOptions }: NestApp, name: string, specifier: string = name): string {
  const hasInterop = compilerOptions.esModuleInterop ?? compilerOptions.module?.toLowerCase() !== 'commonjs';
  return hasInterop ? `import ${name} from '${specifier}';` : `import ${name} = require('${specifier}');`;
}

/** The Fastify adapter says which versions of its plugins it takes, and npm refuses any other. */
function versionOf(app: NestApp, name: string): string {
  const adapter = app.installed('@nestjs/platform-fastify');
  return adapter?.peerDependencies?.[name]?.split('||').at(-1)!.trim() ?? VERSIONS[name]!;
}
