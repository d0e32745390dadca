import type * as Ts from 'typescript';
import type { Plan } from '../plan.js';
import { dependsOn } from '../project.js';
import type { NestApp } from '../read/nest-app.js';
import type { OwnEngine } from '../read/view-engine.js';
import type { SourceFile } from '../source-file.js';
import { appVariableIn } from './main-file.js';
import { defaultImport } from './packages.js';
import type { Registration } from './register.js';

/** The option that gives the app's engine the helpers. Unset for an engine that takes them in another way. */
export function helpersOption(app: NestApp, engine: OwnEngine): Registration | undefined {
  if (['ejs', 'pug', 'eta'].includes(engine)) return { options: ['helpers: { locals: true }'] };
  const manifest = app.project.json('package.json');
  if (!dependsOn(manifest, engine)) return undefined;
  if (engine === 'express-handlebars') {
    // Its instances share one Handlebars, so helpers that are given to this one reach the app's.
    const line = "import { create as createHandlebars } from 'express-handlebars';";
    return {
      options: ['helpers: { handlebars: createHandlebars() }'],
      imports: [['createHandlebars', line]],
    };
  }
  if (engine === 'handlebars')
    return { options: ['helpers: { handlebars }'], imports: [[engine, defaultImport(app, engine)]] };
  // The package has no types of its own, and a strict compiler refuses to import it without any.
  const { strict = true, noImplicitAny = strict } = app.compilerOptions;
  if (engine !== 'hbs' || (noImplicitAny && !dependsOn(manifest, '@types/hbs'))) return undefined;
  return { options: ['helpers: { handlebars: hbs }'], imports: [[engine, defaultImport(app, engine)]] };
}

/** Nunjucks and Liquid keep their helpers in an object that `main.ts` makes. The views gain without them too. */
export function registerHelpersInMain(plan: Plan, app: NestApp, engine: OwnEngine): void {
  if (helpersOption(app, engine)) return;
  const file = app.project.parse(app.mainPath)!;
  const appVariable = appVariableIn(file)?.declaration;
  const [made, other] = engineObjectsIn(file);
  if (!appVariable || !made || other || made.pos < appVariable.end)
    return plan.note('To call helpers such as asset_url in your views, see "View engines" in docs/views.md.');

  const call = `${appVariable.name.getText()}.get(AssetEnvironment).registerHelpers`;
  if (file.ts.isVariableDeclaration(made.parent))
    file.addAfter(made.parent.parent.parent, `${call}(${made.parent.name.getText()});`);
  else file.replace(made, `${call}(${file.codeOf(made)})`);
  file.addImport("import { AssetEnvironment } from 'nestjs-assets';");
  plan.write(app.mainPath, file.result, 'give the view engine its helpers');
}

function engineObjectsIn(file: SourceFile): Ts.Expression[] {
  const constructed = file
    .findAll(file.ts.isNewExpression)
    .filter(({ expression }) => ['Liquid', 'nunjucks.Environment'].includes(expression.getText()));
  // On Fastify, the plugin makes a Nunjucks environment of its own.
  const isOnExpress = (call: Ts.CallExpression): boolean => call.getText().includes('express');
  return [...constructed, ...file.callsOf('nunjucks.configure').filter(isOnExpress)].filter(
    ({ parent }) => file.ts.isVariableDeclaration(parent) || file.ts.isExpressionStatement(parent),
  );
}
