import type { Plan } from '../plan.js';
import type { NestApp } from '../read/nest-app.js';
import { quote } from '../source-file.js';
import { setInPackageJson } from './packages.js';

const USUAL_FOR_DEVELOPMENT = ['start:dev', 'start:debug', 'dev'];

/**
 * Adds a constant that is true in development to the root module, and gives its name. Setting `NODE_ENV` or loading an
 * env file would change which settings the app reads. The script's name changes none, and is there in every shell.
 */
export function declareDevelopment(plan: Plan, app: NestApp): string {
  const scripts = developmentScripts(plan, app);
  plan.nextCommand = `${app.workspace.packageManager} run ${scripts[0]}`;
  const name = app.project.parse(app.modulePath)?.uses('isDevelopment') ? 'isHotReloadOn' : 'isDevelopment';
  const condition =
    scripts.length === 1
      ? `process.env.npm_lifecycle_event === ${quote(scripts[0]!)}`
      : `[${scripts.map(quote).join(', ')}].includes(\n  process.env.npm_lifecycle_event ?? '',\n)`;
  const code = `// The package manager puts the name of the running script in this variable.\nconst ${name} = ${condition};`;
  plan.edit(app.modulePath, 'tell development from production', code, (file) => {
    const lastImport = file.root.statements.findLast(file.ts.isImportDeclaration);
    if (lastImport) file.addAfter(lastImport, `\n${code}`);
    return lastImport !== undefined;
  });
  return name;
}

/** `NODE_ENV` is read in the option and not in the constant, so that an env file that `ConfigModule` loads counts too. */
export function viteOption(isDevelopment: string): string {
  return `viteDevServer: ${isDevelopment} && process.env.NODE_ENV !== 'production'`;
}

/** The names of the scripts that run this app in development, the usual one first. If there is none, it adds one. */
function developmentScripts(plan: Plan, app: NestApp): string[] {
  const names = Object.entries(scriptsOf(app))
    .filter(([name, command]) => {
      // A host runs `start` in production, whatever it holds, and Vite must never serve the source there.
      if (name === 'start' || name.includes('prod')) return false;
      const watches = /\bnest start\b/.test(command) && / (?:--watch|-w)(?![\w-])/.test(command);
      return (watches || USUAL_FOR_DEVELOPMENT.includes(name)) && concerns(app, command);
    })
    .map(([name]) => name)
    .sort((a, b) => Number(b === 'start:dev') - Number(a === 'start:dev'));
  if (names.length > 0) return names;
  const [name, command] = forThisApp(app, 'start:dev', 'nest start');
  if (name in scriptsOf(app))
    plan.refuse(
      `The script "${name}" would be replaced, since it does not seem to run this app. ` +
        `Rename it, or add a script that runs "${command} --watch".`,
    );
  else setInPackageJson(plan, 'scripts', name, `${command} --watch`, 'run this app in development');
  return [name];
}

/** Makes the script that builds this app run `command` too. `folder` is the front end's, which the script may name already. */
export function addToBuild(plan: Plan, app: NestApp, command: string, folder?: string): void {
  const scripts = scriptsOf(app);
  const buildsThisApp = (name: string): boolean =>
    (name === 'build' || /\bnest build\b/.test(scripts[name] ?? '')) && concerns(app, scripts[name] ?? '');
  const [newName, nestBuild] = forThisApp(app, 'build', 'nest build');
  const name = [newName, ...Object.keys(scripts)].find(buildsThisApp) ?? newName;
  const existing = scripts[name] ?? nestBuild;
  // The script may leave the front end to another, such as `build:client` or its own `prebuild`.
  const called = [`pre${name}`, `post${name}`, ...existing.split(' ')].map((word) => scripts[word] ?? '');
  const all = [existing, ...called].join(' && ');
  const namesFolder =
    folder !== undefined && all.split(/[ ="]/).some((word) => [folder, `./${folder}`].includes(word));
  if (!namesFolder && !all.split(' && ').includes(command))
    setInPackageJson(plan, 'scripts', name, `${existing} && ${command}`, 'build the front end too');
}

function scriptsOf({ project }: NestApp): Readonly<Record<string, string>> {
  return project.json('package.json')?.scripts ?? {};
}

/** Whether a script is for this app. In a Nest monorepo, a command that names no app is for the default one. */
function concerns(app: NestApp, script: string): boolean {
  return (script.match(/\bnest (?:build|start)\b[^&|;]*/g) ?? ['']).some((command) => {
    const words = command.split(/[\s"']+/);
    const named = words.filter((word) => app.projectNames.includes(word));
    return named.length > 0 ? named.includes(app.name ?? '') : app.isDefault || words.includes('--all');
  });
}

/** Such as `build:admin` and `nest build admin`, for an app of a monorepo that is not its default. */
function forThisApp(app: NestApp, script: string, command: string): [script: string, command: string] {
  return app.isDefault ? [script, command] : [`${script}:${app.name}`, `${command} ${app.name}`];
}
