// This folder reads what a project already has, such as its views and its static folders. Nothing here changes a file.

import { posix } from 'node:path';
import type * as Ts from 'typescript';
import type { PackageJson, Project } from '../project.js';
import type { SourceFile } from '../source-file.js';
import { findWorkspace, type Workspace } from './workspace.js';

export type Platform = 'Express' | 'Fastify' | 'Node';

interface NestCliJson {
  readonly sourceRoot?: string;
  readonly entryFile?: string;
  readonly projects?: Readonly<Record<string, { readonly sourceRoot?: string; readonly entryFile?: string }>>;
}

/** A piece of the app's code, with the file that it is in. */
export interface Found<Node extends Ts.Node = Ts.Node> {
  readonly file: SourceFile;
  readonly node: Node;
}

/** The Nest app that the command sets up, as it was before any change. */
export class NestApp {
  readonly mainPath: string;
  readonly modulePath: string;
  /** The app's folder, which in a Nest monorepo is not the top. */
  readonly folder: string;
  /** The names of all the projects of a Nest monorepo. */
  readonly projectNames: readonly string[];
  /** This app's name among those, if it has one. */
  readonly name: string | undefined;
  /** Whether `nest build` with no name builds this app. */
  readonly isDefault: boolean;
  /** `main.ts` and each file of the project that it imports, directly or not. */
  readonly sources: readonly SourceFile[];
  readonly workspace: Workspace;
  readonly compilerOptions: Ts.CompilerOptions;

  constructor(
    readonly project: Project,
    readonly sourceRoot: string,
  ) {
    const config = project.json<NestCliJson>('nest-cli.json') ?? {};
    const projects = Object.entries(config.projects ?? {});
    const [name, own] = projects.find(([, one]) => one.sourceRoot === sourceRoot) ?? [];
    this.projectNames = projects.map(([projectName]) => projectName);
    this.name = name;
    this.isDefault = name === undefined || (config.sourceRoot ?? 'src') === sourceRoot;
    this.folder = posix.dirname(sourceRoot);
    this.workspace = findWorkspace(project);
    const tsconfig = project.json<{ compilerOptions?: object }>('tsconfig.json');
    this.compilerOptions = project.ts.convertCompilerOptionsFromJson(tsconfig?.compilerOptions, '/').options;

    this.mainPath = `${sourceRoot}/${own?.entryFile ?? config.entryFile ?? 'main'}.ts`;
    this.sources = this.followImports(this.mainPath);
    const [create] = this.findInSources((file) => file.callsOf('NestFactory.create'));
    const specifier = create?.file.importOf(create.node.arguments[0]?.getText() ?? '');
    // `nest new --minimal` has the module in the main file.
    const usual = create && moduleMetadataOf(create.file) ? create.file.path : `${sourceRoot}/app.module.ts`;
    this.modulePath = (specifier && this.resolveImport(create!.file.path, specifier)) ?? usual;
  }

  /** The major version. It is `NaN` if neither the installed package nor `package.json` tells. */
  get nestVersion(): number {
    const range = this.project.json('package.json')?.dependencies?.['@nestjs/core'];
    const version = this.installed('@nestjs/core')?.version ?? range;
    return Number(/^[~^]?(\d+)/.exec(version ?? '')?.[1]);
  }

  get platform(): Platform {
    return (['Fastify', 'Node'] as const).find((name) => this.uses(`${name}Adapter`)) ?? 'Express';
  }

  /** The call of `setGlobalPrefix`, unless there is none or its prefix is empty. */
  get globalPrefix(): Found<Ts.CallExpression> | undefined {
    return this.callsOfMethod('setGlobalPrefix').find(
      ({ file, node }) => !['', '/'].includes(file.stringOf(node.arguments[0]) ?? 'unknown'),
    );
  }

  /** The code of the call that puts versions such as `/v1` in the API's paths, if there is one. */
  get versioningInPath(): string | undefined {
    const calls = this.callsOfMethod('enableVersioning').map(({ node }) => node.getText());
    return calls.find((code) => !/HEADER|MEDIA_TYPE|CUSTOM/.test(code));
  }

  /** Code in the style of the app's main file. */
  styled(code: string): string {
    return this.sources[0]?.styled(code, '') ?? code;
  }

  installed(name: string): PackageJson | undefined {
    return ['.', this.workspace.top]
      .map((folder) => this.project.json(posix.join(folder, 'node_modules', name, 'package.json')))
      .find(Boolean);
  }

  /** A path inside the app's folder. */
  inApp(path: string): string {
    return posix.join(this.folder, path);
  }

  uses(name: string): boolean {
    return this.sources.some((file) => file.text.includes(name) && file.uses(name));
  }

  findInSources<Node extends Ts.Node>(find: (file: SourceFile) => readonly Node[]): Found<Node>[] {
    return this.sources.flatMap((file) => find(file).map((node) => ({ file, node })));
  }

  callsOfMethod(name: string): Found<Ts.CallExpression>[] {
    return this.findInSources((file) => file.callsOfMethod(name));
  }

  /** The specifier by which the file at `from` imports the one at `to`. */
  specifierOf(from: string, to: string): string {
    const path = posix.relative(posix.dirname(from), to).replace(/\.ts$/, '');
    const extension = this.project.json('package.json')?.type === 'module' ? '.js' : '';
    return `${path.startsWith('../') ? '' : './'}${path}${extension}`;
  }

  /** The project's file that an import leads to, also through an alias such as `@app/auth`. Packages are left out. */
  private resolveImport(from: string, specifier: string): string | undefined {
    const { ts } = this.project;
    const { baseUrl = '/', paths } = this.compilerOptions;
    const options = { moduleResolution: ts.ModuleResolutionKind.Bundler, baseUrl, paths };
    const readFile = (path: string): string | undefined =>
      path.includes('node_modules') ? undefined : this.project.read(path.slice(1));
    const host = { readFile, fileExists: (path: string): boolean => readFile(path) !== undefined };
    const path = ts.resolveModuleName(specifier, `/${from}`, options, host).resolvedModule?.resolvedFileName;
    return path && /\.tsx?$/.test(path) ? path.slice(1) : undefined;
  }

  private followImports(start: string): SourceFile[] {
    const files: SourceFile[] = [];
    const paths = new Set([start]);
    for (const path of paths) {
      const file = this.project.parse(path);
      if (!file) continue;
      files.push(file);
      for (const specifier of file.specifiers) paths.add(this.resolveImport(path, specifier) ?? start);
    }
    return files;
  }
}

/** The object that is given to the file's one `@Module()`. */
export function moduleMetadataOf(file: SourceFile): Ts.ObjectLiteralExpression | undefined {
  const [call, other] = file.callsOf('Module');
  const metadata = other ? undefined : call?.arguments[0];
  return metadata && file.ts.isObjectLiteralExpression(metadata) ? metadata : undefined;
}
