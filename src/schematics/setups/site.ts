import type * as Ts from 'typescript';
import type { FrontEnd } from './front-end.js';
import type { NestApp } from './nest-app.js';
import type { Project } from './project.js';
import type { SourceFile } from './source-file.js';

/** `start:dev` and the tests must both start before there is a build. */
const WITH_VITE = [
  "viteDevServer: process.env.NODE_ENV === 'development'",
  "optional: process.env.NODE_ENV === 'test'",
];
const WITHOUT_VITE = [
  "autoReload: process.env.NODE_ENV === 'development'",
  "optional: process.env.NODE_ENV === 'test'",
];

export function addSite(
  project: Project,
  app: NestApp,
  { folder, root, build, isVite, lacks }: FrontEnd,
): void {
  // The search for Vite's config goes up from the build's folder.
  const config =
    isVite &&
    !root.startsWith(`${folder}/`) &&
    project.list(folder!).subfiles.find((name) => name.startsWith('vite.config.'));
  const development = isVite
    ? WITH_VITE.with(0, WITH_VITE[0] + (config ? ` && { configFile: ${quote(`${folder}/${config}`)} }` : ''))
    : WITHOUT_VITE;
  app.register([`root: ${quote(root)}`, 'site: true', ...development]);
  app.markDevelopment();
  if (!app.freeRoot())
    project.todo.push(
      "A route of yours answers /, so the site's home page does not. Give that route another path.",
    );

  if (build)
    app.editScript('build', 'build the front end too', `nest build && ${build}`, (command) =>
      command.includes(build) ? command : `${command} && ${build}`,
    );
  else project.todo.push(`Add the command that builds ${root} to the script "build".`);
  if (lacks) project.todo.push(lacks);
  if (folder === undefined) return;

  keepFromCompiler(project, folder);
  keepFromTests(project, folder);
  const { subfiles, subdirs } = project.list(folder);
  if (subfiles.includes('package.json') && !subdirs.includes('node_modules'))
    project.todo.push(`Install the front end's packages in ${folder}, unless a workspace has them.`);
  if (!isVite)
    project.todo.push(
      `Under start:dev, run the front end's build or its watch mode too. The app follows ${root}.`,
    );
}

/** Nest 11 compiles every TypeScript file of the project, unless it is told otherwise. */
export function keepFromCompiler(project: Project, folder: string): void {
  const path = project.read('tsconfig.build.json') === undefined ? 'tsconfig.json' : 'tsconfig.build.json';
  const { include, exclude } = project.json<{ include?: string[]; exclude?: string[] }>(path) ?? {};
  const covers = (glob: string): boolean =>
    /^(?:\.\/)?(?:\*|\.?$)/.test(glob) || `${folder}/`.startsWith(glob.replace(/^\.\/|\*.*/g, ''));
  if (exclude?.includes(folder) || (include && !include.some(covers))) return;
  project.edit(
    path,
    {
      purpose: `keep ${folder} out of Nest's compiler`,
      byHand: `"exclude": [..., ${JSON.stringify(folder)}]`,
    },
    (file) => {
      const [top] = file.findAll(file.ts.isObjectLiteralExpression);
      return (
        top !== undefined &&
        file.addToArray(top, 'exclude', JSON.stringify(folder), ['"node_modules"', '"dist"'])
      );
    },
  );
}

/** Nest 12's runners take every `.spec.ts` of the project, the front end's too. */
function keepFromTests(project: Project, folder: string): void {
  const runners = [
    {
      path: 'vitest.config.ts',
      beside: 'include',
      key: 'exclude',
      value: `${folder}/**`,
      usual: '**/node_modules/**',
    },
    {
      path: 'jest.config.ts',
      beside: 'testRegex',
      key: 'testPathIgnorePatterns',
      value: `<rootDir>/${folder}/`,
      usual: '/node_modules/',
    },
  ];
  for (const { path, beside, key, value, usual } of runners) {
    if (project.read(path)?.includes(value) !== false) continue;
    const byHand = `${key}: [${quote(usual)}, ${quote(value)}],`;
    project.edit(path, { purpose: `keep the tests of ${folder} apart`, byHand }, (file) => {
      const settings = objectWith(file, beside);
      return settings !== undefined && file.addToArray(settings, key, quote(value), [quote(usual)]);
    });
  }
}

function objectWith(file: SourceFile, key: string): Ts.ObjectLiteralExpression | undefined {
  return file.findAll(file.ts.isObjectLiteralExpression).find((object) => file.valueOf(key, object));
}

export function quote(text: string): string {
  return `'${text.replace(/['"\\]/g, '\\$&')}'`;
}
