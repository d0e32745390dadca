import type { Plan } from '../plan.js';
import type { Project } from '../project.js';
import { quote } from '../source-file.js';

/** Nest 11 compiles every TypeScript file of the project, unless it is told otherwise. */
export function keepFromCompiler(plan: Plan, project: Project, folder: string): void {
  const path = project.has('tsconfig.build.json') ? 'tsconfig.build.json' : 'tsconfig.json';
  const { include, exclude } = project.json<{ include?: string[]; exclude?: string[] }>(path) ?? {};
  const covers = (glob: string): boolean =>
    /^(?:\.\/)?(?:\*|\.?$)/.test(glob) || `${folder}/`.startsWith(glob.replace(/^\.\/|\*.*/g, ''));
  if (exclude?.includes(folder) || (include && !include.some(covers))) return;
  const item = JSON.stringify(folder);
  plan.edit(path, `keep ${folder} out of Nest's compiler`, `${item} in "exclude"`, (file) => {
    const top = file.topObject;
    return top !== undefined && file.addToArray(top, 'exclude', item, ['"node_modules"', '"dist"']);
  });
}

/** Nest 12's runners take every `.spec.ts` of the project, the front end's too. */
export function keepFromTests(plan: Plan, project: Project, folder: string): void {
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
    plan.edit(path, `keep the tests of ${folder} apart`, byHand, (file) => {
      const settings = file.objectWith(beside);
      return settings !== undefined && file.addToArray(settings, key, quote(value), [quote(usual)]);
    });
  }
}
