import { quote } from './add-site.js';
import type { NestApp } from './nest-app.js';
import { dependsOn, type Project } from './project.js';

export type Engine = 'hbs' | 'ejs';
export type Platform = 'Express' | 'Fastify' | 'Node';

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
const MARKUP: Readonly<Record<Engine, readonly [title: string, tags: string]>> = {
  hbs: ['{{title}}', '{{asset_tags "styles.css"}}'],
  ejs: ['<%= title %>', "<%- asset_tags('styles.css') %>"],
};
const STYLESHEET =
  'body {\n  font-family: system-ui, sans-serif;\n  margin: 2rem;\n}\n\nh1 {\n  color: teal;\n}\n';

/** Gives whether it has added packages, which must then be installed. */
export function addViews(project: Project, app: NestApp, engine: Engine): boolean {
  const platform = platformOf(project, app);
  const name = engine === 'hbs' && platform === 'Fastify' ? 'handlebars' : engine;
  const [views, assets] = [project.inApp('views'), project.inApp('public')];

  const helpers = engine === 'hbs' ? `{ handlebars${name === 'hbs' ? ': hbs' : ''} }` : '{ locals: true }';
  const options = [
    `root: ${quote(assets)}`,
    `helpers: ${helpers}`,
    "autoReload: process.env.NODE_ENV === 'development'",
  ];
  app.register(options, engine === 'hbs' ? [importOf(project, name)] : []);
  app.markDevelopment();
  setEngine(project, app, platform, name, views);

  const [title, tags] = MARKUP[engine];
  const page = `<!doctype html>\n<html lang="en">\n  <head>\n    <meta charset="utf-8" />\n    <title>${title}</title>\n    ${tags}\n  </head>\n  <body>\n    <h1>${title}</h1>\n  </body>\n</html>\n`;
  project.create(`${views}/index.${engine}`, page, 'give you a first page');
  project.create(`${assets}/styles.css`, STYLESHEET, 'give that page a stylesheet');
  addPage(project, app, `index.${engine}`);

  const isImported = engine === 'hbs' || platform !== 'Express';
  const types = isImported && name !== 'handlebars' ? [`@types/${name}`] : [];
  const changes = project.changes.length;
  addPackages(project, 'dependencies', platform === 'Fastify' ? ['@fastify/view', name] : [name]);
  addPackages(project, 'devDependencies', types);
  return project.changes.length > changes;
}

export function platformOf(project: Project, app: NestApp): Platform {
  const main = project.parse(app.mainPath);
  return (['Fastify', 'Node'] as const).find((name) => main?.uses(`${name}Adapter`)) ?? 'Express';
}

export function addPage(project: Project, app: NestApp, view: string): void {
  const isFree = app.freeRoot();
  const module = project.parse(app.modulePath);
  const code = `import { Controller, Get, Render } from '@nestjs/common';

@Controller()
export class PagesController {
  @Get(${isFree ? '' : "'welcome'"})
  @Render('${view}')
  home() {
    return { title: 'Hello' };
  }
}
`;
  const folder = app.modulePath.slice(0, app.modulePath.lastIndexOf('/') + 1);
  const path = `${folder}pages.controller.ts`;
  if (project.read(path)?.includes(view) === false)
    return void project.todo.push(
      `${path} was left alone. To render the page, give a route the decorator @Render('${view}').`,
    );
  project.create(path, module?.styled(code, '') ?? code, `render that page at /${isFree ? '' : 'welcome'}`);
  app.addController(
    'PagesController',
    `./pages.controller${project.json('package.json')?.type === 'module' ? '.js' : ''}`,
  );
}

function setEngine(project: Project, app: NestApp, platform: Platform, name: string, views: string): void {
  const engineImports = platform === 'Express' ? [] : [importOf(project, name)];
  const setup = (variable: string): string =>
    platform === 'Express'
      ? `${views === 'views' ? '' : `${variable}.setBaseViewsDir(${quote(views)});\n`}${variable}.setViewEngine('${name}');`
      : `${variable}.setViewEngine({ engine: { ${name} }, root: ${quote(views)} });`;
  addToMain(project, app, platform, { name, imports: engineImports, setup });
}

/** The code that sets the view engine in `main.ts`. */
interface EngineCode {
  /** What `imports` declare. They are left out if the file has the name already. */
  readonly name: string;
  readonly imports: readonly string[];
  /** The statements, given the name of the app's variable. */
  readonly setup: (variable: string) => string;
}

export function addToMain(project: Project, app: NestApp, platform: Platform, code: EngineCode): void {
  const { name, imports, setup } = code;
  const type = `Nest${platform}Application`;
  const typeImport = `import type { ${type} } from '@nestjs/platform-${platform.toLowerCase()}';`;
  const byHand = [
    typeImport,
    ...imports,
    `const app = await NestFactory.create<${type}>(...);`,
    setup('app'),
  ].join('\n');

  project.edit(app.mainPath, { purpose: 'set the view engine', byHand }, (file) => {
    const { ts } = file;
    const [create, other] = file.callsOf('NestFactory.create');
    const declaration = create?.parent.parent;
    if (!create || other || !declaration || !ts.isVariableDeclaration(declaration) || declaration.type)
      return false;
    const variable = declaration.name.getText();
    // An engine that is set already may be another, or have another folder.
    if (file.uses('setViewEngine'))
      return file.text.includes(file.styled(setup(variable), '').split(/\r?\n/).at(-1)!);
    const [given] = create.typeArguments ?? [];
    if (given && given.getText() !== type) return false;
    if (!given) file.insert(create.expression.end, `<${type}>`);
    if (!file.uses(type)) file.addImport(typeImport);
    if (!file.uses(name)) for (const line of imports) file.addImport(line);
    file.addAfter(declaration.parent.parent, setup(variable));
    return true;
  });
}

/** With no `esModuleInterop`, as in early projects of Nest 11, a default import compiles and is then undefined. */
export function importOf(project: Project, name: string, specifier = name): string {
  const options = project.json<{ compilerOptions?: { module?: string; esModuleInterop?: boolean } }>(
    'tsconfig.json',
  )?.compilerOptions;
  const hasInterop = options?.esModuleInterop ?? options?.module?.toLowerCase() !== 'commonjs';
  return hasInterop ? `import ${name} from '${specifier}';` : `import ${name} = require('${specifier}');`;
}

export function addPackages(
  project: Project,
  field: 'dependencies' | 'devDependencies',
  names: readonly string[],
): void {
  for (const name of names) {
    if (dependsOn(project.json('package.json'), name)) continue;
    const entry = `"${name}": "${versionOf(project, name)}"`;
    project.edit('package.json', { purpose: `install ${name}`, byHand: `${entry} in "${field}"` }, (file) => {
      const packages = file.valueOf(field);
      return (
        packages !== undefined &&
        file.ts.isObjectLiteralExpression(packages) &&
        (file.append(packages, entry), true)
      );
    });
  }
}

/** The Fastify adapter says which versions of its plugins it takes, and npm refuses any other. */
function versionOf(project: Project, name: string): string {
  const ranges = project.json('node_modules/@nestjs/platform-fastify/package.json')?.peerDependencies?.[name];
  return ranges?.split('||').at(-1)!.trim() ?? VERSIONS[name]!;
}
