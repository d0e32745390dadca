import { posix } from 'node:path';
import type { Plan } from '../plan.js';
import { moduleMetadataOf, type NestApp } from '../read/nest-app.js';
import { findStaticFolders } from '../read/static-folders.js';
import { areRoutesAtTop, findRootRoute, moveGeneratedRoute } from './root-route.js';

const STEMS = ['Pages', 'Home', 'Welcome', 'FirstPage'];

/** Adds a controller that renders `view`: at `/` if that is free, and else at `/welcome`. */
export function addFirstPage(plan: Plan, app: NestApp, view: string): void {
  const pathOf = (stem: string): string =>
    posix.join(
      posix.dirname(app.modulePath),
      `${stem.replace(/\B[A-Z]/g, '-$&').toLowerCase()}.controller.ts`,
    );
  const stem = STEMS.find(
    (one) => !app.uses(`${one}Controller`) && app.project.read(pathOf(one)) === undefined,
  );
  if (!stem)
    return plan.note(
      `No controller was added. To render the page, give a route the decorator @Render('${view}').`,
    );

  const [name, path, route] = [`${stem}Controller`, pathOf(stem), freeRoute(plan, app)];
  const code = `import { Controller, Get, Render } from '@nestjs/common';

@Controller()
export class ${name} {
  @Get(${route && `'${route}'`})
  @Render('${view}')
  home() {
    return { title: 'Hello' };
  }
}
`;
  const where = areRoutesAtTop(app) ? `/${route}` : `/${route} under your global prefix`;
  plan.create(
    path,
    app.project.parse(app.modulePath)?.styled(code, '') ?? code,
    `render that page at ${where}`,
  );

  const line = `import { ${name} } from '${app.specifierOf(app.modulePath, path)}';`;
  const byHand = `${line}\n\n// In the controllers of @Module\n${name},`;
  plan.edit(app.modulePath, `add ${name}`, byHand, (file) => {
    file.addImport(line);
    const metadata = moduleMetadataOf(file);
    return metadata !== undefined && file.addToArray(metadata, 'controllers', name);
  });
}

function freeRoute(plan: Plan, app: NestApp): string {
  // A static folder at the top may have a home page.
  if (findStaticFolders(app).some(({ urlPath }) => !urlPath)) return 'welcome';
  const route = findRootRoute(app);
  return !route || (areRoutesAtTop(app) && moveGeneratedRoute(plan, app, route)) ? '' : 'welcome';
}
