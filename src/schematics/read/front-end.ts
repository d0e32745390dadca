import { posix } from 'node:path';
import { dependsOn, type Project } from '../project.js';
import type { NestApp } from './nest-app.js';

export interface FrontEnd {
  /** Where its source is. Unknown where `--root` names a folder of no project of ours. */
  readonly folder?: string;
  readonly root: string;
  /** The command that builds it, from the top of the project. */
  readonly build?: string;
  /** Whether it is a plain Vite app, which can run inside Nest's process. */
  readonly isVite: boolean;
  /** What the tool must be told before it builds a static site. */
  readonly lacks?: string;
  /** Says so if the config computes the build's folder, so that `root` is only the tool's default. */
  readonly doubt?: string;
}

interface Tool {
  readonly package: string;
  /** The start of its config file's name. */
  readonly config: string;
  readonly output: string;
  /** The setting that moves the output. */
  readonly outputKey?: string;
  readonly script?: string;
  readonly needs?: readonly [inConfig: RegExp, advice: string];
}

/** Frameworks first, since most of them have Vite too. */
const TOOLS: readonly Tool[] = [
  { package: '@angular/core', config: 'angular.json', output: 'dist' },
  {
    package: 'next',
    config: 'next.config',
    output: 'out',
    outputKey: 'distDir',
    needs: [/output\s*:\s*["'`]export/, "output: 'export'"],
  },
  { package: 'nuxt', config: 'nuxt.config', output: '.output/public', script: 'generate' },
  {
    package: '@react-router/dev',
    config: 'react-router.config',
    output: 'build/client',
    needs: [/ssr\s*:\s*false/, 'ssr: false'],
  },
  {
    package: '@sveltejs/kit',
    config: 'svelte.config',
    output: 'build',
    outputKey: 'pages',
    needs: [/adapter-static/, 'the adapter @sveltejs/adapter-static'],
  },
  { package: 'astro', config: 'astro.config', output: 'dist', outputKey: 'outDir' },
  { package: '@rsbuild/core', config: 'rsbuild.config', output: 'dist', outputKey: 'distPath' },
  { package: 'parcel', config: '.parcelrc', output: 'dist' },
  { package: 'vite', config: 'vite.config', output: 'dist', outputKey: 'outDir' },
];
const RUN_IN_FOLDER: Readonly<Record<string, string>> = {
  npm: 'npm --prefix',
  pnpm: 'pnpm --dir',
  yarn: 'yarn --cwd',
};
const NO_FRONT_END = /^(?:\.|node_modules$|dist$|src$|test$|libs$|docs?$|coverage$)/;

/** The front end that builds into `root`. If no known tool does, the result has nothing but the root. */
export function frontEndAt(app: NestApp, root: string): FrontEnd {
  const names = root.split('/');
  const above = names.map((_, at) => names.slice(0, at).join('/')).filter((folder) => /[^./]/.test(folder));
  const found = frontEndsIn(app, [...above.reverse(), ...app.project.subprojects()]);
  const maker =
    found.find((one) => one.root === root) ?? found.find(({ folder }) => root.startsWith(`${folder}/`));
  return { isVite: false, ...maker, root };
}

/** The only front end, if there is one. It throws where the user must choose. */
export function onlyFrontEnd(app: NestApp): FrontEnd | undefined {
  const found = frontEndsIn(app, app.project.subprojects());
  const doubt = found.find((one) => one.doubt)?.doubt;
  if (doubt) throw new Error(`${doubt} Name the build's folder with --root.`);
  if (found.length <= 1) return found[0];
  throw new Error(
    `The project has several front ends. Choose one: ${found.map((one) => `--root ${one.root}`).join(', ')}.`,
  );
}

function frontEndsIn({ project, workspace }: NestApp, folders: readonly string[]): FrontEnd[] {
  return folders
    .filter((folder) => !NO_FRONT_END.test(posix.basename(folder)))
    .flatMap((folder) => frontEndIn(project, folder, workspace.packageManager) ?? []);
}

function frontEndIn(project: Project, folder: string, packageManager: string): FrontEnd | undefined {
  const { subfiles } = project.list(folder);
  const own = project.json(`${folder}/package.json`);
  const configOf = ({ config }: Tool): string | undefined => subfiles.find((name) => name.startsWith(config));
  const hasPage = subfiles.includes('index.html');
  // A library has Vite too, for its tests. A folder with no package.json uses the project's packages.
  const tool = TOOLS.find((one) =>
    one.package === 'vite'
      ? hasPage && dependsOn(own ?? project.json('package.json'), 'vite')
      : own
        ? dependsOn(own, one.package)
        : configOf(one) !== undefined && dependsOn(project.json('package.json'), one.package),
  );
  if (!tool) return undefined;

  const config = `${folder}/${configOf(tool) ?? tool.config}`;
  const output =
    tool.config === 'angular.json' ? angularOutput(project, config) : outputIn(project, config, tool);
  const script = [tool.script, 'build'].find((name) => name && own?.scripts?.[name]);
  const [pattern, advice] = tool.needs ?? [];
  const settings = subfiles
    .filter((name) => name.includes('.config.'))
    .map((name) => project.read(`${folder}/${name}`));
  const quoted = /^[\w./-]+$/.test(folder) ? folder : JSON.stringify(folder);
  const isVite = tool.package === 'vite';
  return {
    folder,
    root: posix.join(folder, output ?? tool.output).replace(/\/$/, ''),
    build: script
      ? `${RUN_IN_FOLDER[packageManager] ?? RUN_IN_FOLDER.npm} ${quoted} run ${script}`
      : isVite && !own
        ? `vite build ${quoted}`
        : undefined,
    isVite,
    doubt: output === null ? `${config} computes "${tool.outputKey}" at run time.` : undefined,
    lacks:
      pattern && !pattern.test(settings.join())
        ? `${config} needs ${advice}, to build a static site. Nest cannot serve the site without that.`
        : undefined,
  };
}

/** `null` where only running the config would tell. */
function outputIn(project: Project, config: string, { outputKey }: Tool): string | null | undefined {
  const file = project.parse(config);
  if (!file || !outputKey) return undefined;
  const { ts } = file;
  const value = file.valueOf(outputKey, file.objectWith(outputKey));
  const setting = value && ts.isObjectLiteralExpression(value) ? file.valueOf('root', value) : value;
  if (!setting) return undefined;
  // As in `resolve(__dirname, '../public')`.
  const literals = file.findAll(ts.isStringLiteralLike, setting).map(({ text }) => text);
  if (literals.length > 0 && !ts.isConditionalExpression(setting) && !ts.isBinaryExpression(setting))
    return posix.join(...literals);
  return null;
}

interface AngularProject {
  readonly projectType?: string;
  readonly architect?: {
    readonly build?: {
      readonly builder?: string;
      readonly options?: { readonly outputPath?: string | { base: string; browser?: string } };
    };
  };
}

function angularOutput(project: Project, config: string): string | undefined {
  const projects = Object.entries(
    project.json<{ projects?: Record<string, AngularProject> }>(config)?.projects ?? {},
  );
  const [name, app] = projects.find(([, { projectType }]) => projectType !== 'library') ?? [];
  if (!app) return undefined;
  const { builder = '', options } = app.architect?.build ?? {};
  const path = options?.outputPath ?? `dist/${name}`;
  if (typeof path === 'object') return posix.join(path.base, path.browser ?? 'browser');
  return /:browser/.test(builder) ? path : `${path}/browser`;
}
