import type * as Ts from 'typescript';
import type { Plan } from '../plan.js';
import type { NestApp } from '../read/nest-app.js';
import { findStaticFolders } from '../read/static-folders.js';
import type { OwnEngine } from '../read/view-engine.js';
import type { SourceFile } from '../source-file.js';
import { appVariableIn } from '../steps/main-file.js';
import { addPackages, defaultImport } from '../steps/packages.js';
import { type Import, register } from '../steps/register.js';
import { plainFolderOptions } from './views.js';

/** Gives the helpers to an app that has views. Its engine, its templates and its static folders stay as they are. */
export function planHelpers(plan: Plan, app: NestApp, engine: OwnEngine): void {
  const served = findStaticFolders(app).find(({ holds }) => holds === 'files' || holds === 'front-end');
  // A folder that was not served until now must not become public.
  const isFree = (folder: string): boolean => !app.project.hasFolder(folder);
  const root =
    served?.folder ??
    ['public', 'assets'].map((name) => app.inApp(name)).find(isFree) ??
    app.inApp('view-assets');

  const { helpers, imports } = helpersOptionFor(app, engine);
  register(plan, app, {
    // The app must go on starting wherever that folder is missing, or the working directory is another.
    options: [
      (isDevelopment) => [...plainFolderOptions(app, root, helpers, isDevelopment), 'optional: true'],
    ],
    imports,
  });
  if (engine === 'hbs') addPackages(plan, app, 'devDependencies', ['@types/hbs']);
  if (helpers === undefined) registerHelpersInMain(plan, app);
  plan.note(
    `Your views can now call the helpers, such as asset_url, for the files in ${root}. See docs/views.md.`,
  );
}

function helpersOptionFor(app: NestApp, engine: OwnEngine): { helpers?: string; imports?: Import[] } {
  switch (engine) {
    case 'hbs':
      return { helpers: '{ handlebars: hbs }', imports: [['hbs', defaultImport(app, 'hbs')]] };
    case 'handlebars':
      return { helpers: '{ handlebars }', imports: [['handlebars', defaultImport(app, 'handlebars')]] };
    case 'express-handlebars':
      // Its instances share one Handlebars, so helpers that are given to this one reach the app's.
      return {
        helpers: '{ handlebars: createHandlebars() }',
        imports: [['createHandlebars', "import { create as createHandlebars } from 'express-handlebars';"]],
      };
    case 'ejs':
    case 'pug':
    case 'eta':
      return { helpers: '{ locals: true }' };
    default:
      return {};
  }
}

/** Nunjucks and Liquid keep their helpers in an object that `main.ts` makes. */
function registerHelpersInMain(plan: Plan, app: NestApp): void {
  const importLine = "import { AssetEnvironment } from 'nestjs-assets';";
  const byHand = `${importLine}\n\n// With your Nunjucks environment, Liquid engine or Handlebars\napp.get(AssetEnvironment).registerHelpers(engine);`;
  plan.edit(app.mainPath, { purpose: 'give the view engine its helpers', byHand }, (file) => {
    const appVariable = appVariableIn(file)?.declaration;
    const [made, other] = engineObjectsIn(file);
    if (!appVariable || !made || other || made.pos < appVariable.end) return false;
    const call = (engine: string): string =>
      `${appVariable.name.getText()}.get(AssetEnvironment).registerHelpers(${engine}`;
    if (file.ts.isVariableDeclaration(made.parent))
      file.addAfter(made.parent.parent.parent, `${call(made.parent.name.getText())});`);
    else if (file.ts.isExpressionStatement(made.parent)) {
      file.insert(made.getStart(), call(''));
      file.insert(made.end, ')');
    } else return false;
    file.addImport(importLine);
    return true;
  });
}

function engineObjectsIn(file: SourceFile): Ts.Expression[] {
  const constructed = file
    .findAll(file.ts.isNewExpression)
    .filter(({ expression }) => ['Liquid', 'nunjucks.Environment'].includes(expression.getText()));
  // On Fastify, the plugin makes a Nunjucks environment of its own.
  const isOnExpress = (call: Ts.CallExpression): boolean => call.getText().includes('express');
  return [...constructed, ...file.callsOf('nunjucks.configure').filter(isOnExpress)];
}
