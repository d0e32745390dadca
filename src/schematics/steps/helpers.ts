import { dependsOn } from '../project.js';
import type { NestApp } from '../read/nest-app.js';
import { defaultImport } from './packages.js';
import type { Registration } from './register.js';

/** The option that gives an engine the helpers. `engine` is the name of its package. */
export function helpersOption(app: NestApp, engine: string): Registration {
  if (engine === 'express-handlebars') {
    // Its instances share one Handlebars, so helpers that are given to this one reach the app's.
    const line = "import { create as createHandlebars } from 'express-handlebars';";
    return { options: ['helpers: { handlebars: createHandlebars() }'], imports: [line] };
  }
  if (engine !== 'hbs' && engine !== 'handlebars')
    return { options: ['helpers: { locals: true }'], imports: [] };
  const option = engine === 'hbs' ? 'helpers: { handlebars: hbs }' : 'helpers: { handlebars }';
  return { options: [option], imports: [defaultImport(app, engine)] };
}

/** Whether `helpersOption` works for an engine that the app has already, with no new package. */
export function takesHelpers(app: NestApp, engine: string): boolean {
  if (['ejs', 'pug', 'eta'].includes(engine)) return true;
  const manifest = app.project.json('package.json');
  if (!dependsOn(manifest, engine)) return false;
  // `hbs` has no types of its own, and a strict compiler refuses to import it without any.
  const { strict = true, noImplicitAny = strict } = app.compilerOptions;
  return engine === 'hbs'
    ? !noImplicitAny || dependsOn(manifest, '@types/hbs')
    : engine.endsWith('handlebars');
}
