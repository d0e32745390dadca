// The text of `src/views.ts`, for each engine and adapter. Every set-up has a layout, and reads a partial again
// for each page outside production. The package `hbs` is not used, since it reads its partials only at startup.

import type { Platform } from '../read/nest-app.js';
import { quote } from '../source-file.js';
import type { Engine } from './views.js';

export interface EngineSetup {
  readonly dependencies: readonly string[];
  readonly types: readonly string[];
  readonly imports: readonly string[];
  /** The statements that give `app` its view engine. */
  readonly statements: string;
}

/** Writes a default import in the way that the project's compiler needs. */
type DefaultImport = (name: string, specifier?: string) => string;

const IMPORT_ENGINE = "import { engine } from 'express-handlebars';";

const SETUPS: Readonly<
  Record<Engine, Record<Platform, (views: string, importOf: DefaultImport) => EngineSetup>>
> = {
  hbs: {
    Express: (views, importOf) => ({
      dependencies: ['express-handlebars', 'handlebars'],
      types: [],
      imports: [IMPORT_ENGINE, importOf('handlebars')],
      statements: `app.engine('hbs', engine({ handlebars, extname: '.hbs' }));
app.setBaseViewsDir(${quote(views)});
app.setViewEngine('hbs');`,
    }),
    Fastify: (views, importOf) => ({
      dependencies: ['@fastify/view', 'handlebars'],
      types: [],
      imports: [importOf('handlebars')],
      statements: `app.setViewEngine({
  engine: { handlebars },
  root: ${quote(views)},
  layout: 'layouts/main.hbs',
  // List each new partial here.
  options: { partials: { header: 'partials/header.hbs' } },
});`,
    }),
    Node: (views, importOf) => ({
      dependencies: ['express-handlebars', 'handlebars'],
      types: [],
      imports: [IMPORT_ENGINE, importOf('handlebars')],
      statements: `app.setViewEngine({
  engine: { handlebars: engine({ handlebars, extname: '.hbs' }) },
  root: ${quote(views)},
});`,
    }),
  },
  ejs: {
    Express: (views, importOf) => ({
      dependencies: ['ejs', 'express-ejs-layouts'],
      types: ['@types/express-ejs-layouts'],
      imports: [importOf('layouts', 'express-ejs-layouts')],
      statements: `app.use(layouts);
app.set('layout', 'layouts/main');
app.setBaseViewsDir(${quote(views)});
app.setViewEngine('ejs');`,
    }),
    Fastify: (views, importOf) => ({
      dependencies: ['@fastify/view', 'ejs'],
      types: ['@types/ejs'],
      imports: [importOf('ejs')],
      statements: `app.setViewEngine({
  engine: { ejs },
  root: ${quote(views)},
  layout: 'layouts/main.ejs',
});`,
    }),
    Node: (views, importOf) => ({
      dependencies: ['ejs'],
      types: ['@types/ejs'],
      imports: [importOf('ejs')],
      statements: `const renderInLayout = async (view: string, data: ejs.Data) => {
  const body = await ejs.renderFile(view, data);
  return ejs.renderFile(${quote(`${views}/layouts/main.ejs`)}, { ...data, body });
};
app.setViewEngine({ engine: { ejs: renderInLayout }, root: ${quote(views)} });`,
    }),
  },
};

/** `views` is the path of the templates' folder. */
export function engineSetupOf(
  engine: Engine,
  platform: Platform,
  views: string,
  importOf: DefaultImport,
): EngineSetup {
  return SETUPS[engine][platform](views, importOf);
}

export function setupFileOf({ imports, statements }: EngineSetup, platform: Platform): string {
  const type = `Nest${platform}Application`;
  return `import type { ${type} } from '@nestjs/platform-${platform.toLowerCase()}';
${imports.join('\n')}

/** main.ts calls this. A test that renders a page must call it too. */
export function setUpViews(app: ${type}): void {
${statements.replace(/^/gm, '  ')}
}
`;
}
