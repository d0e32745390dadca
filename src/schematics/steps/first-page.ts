import { posix } from 'node:path';
import type { Plan } from '../plan.js';
import type { NestApp } from '../read/nest-app.js';
import { findStaticFolders } from '../read/static-folders.js';
import { template } from '../templates.js';
import { addToModule } from './register.js';
import { areRoutesAtTop, freeRootRoute } from './root-route.js';

/** Adds a controller that renders `view`: at `/` if that is free, and else at `/welcome`. */
export function addFirstPage(plan: Plan, app: NestApp, view: string): void {
  const pathOf = (stem: string): string =>
    posix.join(app.modulePath, `../${stem.toLowerCase()}.controller.ts`);
  const stem = ['Pages', 'Home', 'Welcome'].find(
    (one) => !app.uses(`${one}Controller`) && !app.project.has(pathOf(one)),
  );
  if (!stem) return plan.note(`To render the page, give a route the decorator @Render('${view}').`);

  // A static folder at the top may have a home page.
  const isFree = findStaticFolders(app).every(({ urlPath }) => urlPath) && freeRootRoute(plan, app);
  const [name, path, route] = [`${stem}Controller`, pathOf(stem), isFree ? '' : 'welcome'];
  const code = template('controller.ts', { name, view, route: route && `'${route}'` });
  const where = areRoutesAtTop(app) ? `/${route}` : `/${route} under your global prefix`;
  plan.create(path, app.styled(code), `render that page at ${where}`);
  const line = `import { ${name} } from '${app.specifierOf(app.modulePath, path)}';`;
  addToModule(plan, app, `add ${name}`, 'controllers', [line], name);
}
