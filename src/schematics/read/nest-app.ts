import { posix } from 'node:path';
import type * as Ts from 'typescript';
import type { Project } from './project.js';
import type { SourceFile } from './source-file.js';

const ENV_FILE = '.env.development';

/** The edits that a site and views both need. */
export class NestApp {
  readonly mainPath: string;
  readonly modulePath: string;

  constructor(private readonly project: Project) {
    this.mainPath = `${project.sourceRoot}/main.ts`;
    const main = project.parse(this.mainPath);
    const name = main?.callsOf('NestFactory.create')[0]?.arguments[0]?.getText();
    this.modulePath = (main && name && pathOfImport(main, name)) ?? `${project.sourceRoot}/app.module.ts`;
  }

  get isRegistered(): boolean {
    return this.project.parse(this.modulePath)?.importOf('AssetsModule') === 'nestjs-assets';
  }

  /** `options` are lines of `forRoot`'s object. Each of `further` is the options of one more registration. */
  register(
    options: readonly string[],
    imports: readonly string[] = [],
    further: readonly (readonly string[])[] = [],
  ): void {
    const call = (name: string): string =>
      [options, ...further]
        .map((lines) => `${name}.forRoot({\n${lines.map((line) => `  ${line},\n`).join('')}})`)
        .join(',\n');
    const byHand = `${[...imports, "import { AssetsModule } from 'nestjs-assets';"].join('\n')}\n// in the imports of @Module\n${call('AssetsModule')},`;
    this.project.edit(this.modulePath, { purpose: 'register AssetsModule', byHand }, (file) => {
      // The app may have a module of that name for assets of its own.
      const name = file.uses('AssetsModule') ? 'FrontEndModule' : 'AssetsModule';
      for (const line of imports) if (!file.uses(line.split(' ')[1]!)) file.addImport(line);
      file.addImport(
        `import { ${name === 'AssetsModule' ? name : `AssetsModule as ${name}`} } from 'nestjs-assets';`,
      );
      const metadata = metadataOf(file);
      return metadata !== undefined && file.addToArray(metadata, 'imports', call(name));
    });
  }

  addController(name: string, specifier: string): void {
    const line = `import { ${name} } from '${specifier}';`;
    this.project.edit(
      this.modulePath,
      { purpose: `add ${name}`, byHand: `${line}\n// in the controllers of @Module\n${name},` },
      (file) => {
        if (file.uses(name)) return true;
        file.addImport(line);
        const metadata = metadataOf(file);
        return metadata !== undefined && file.addToArray(metadata, 'controllers', name);
      },
    );
  }

  /** With no `NODE_ENV` the app is in production, which is the safe guess, so `start:dev` must say otherwise. */
  markDevelopment(): void {
    const { project } = this;
    const flag = `--env-file ${ENV_FILE}`;
    const purpose = 'set NODE_ENV in development';
    const env = project.read(ENV_FILE) ?? '';
    const setting = /^(?:export )?NODE_ENV\s*=\s*["']?(\w*)/m.exec(env)?.[1];
    if (setting === undefined) {
      const lineEnd = env.includes('\r\n') ? '\r\n' : '\n';
      project.write(
        ENV_FILE,
        `${env}${/[^\n]$/.test(env) ? lineEnd : ''}NODE_ENV=development${lineEnd}`,
        purpose,
      );
    } else if (setting !== 'development')
      project.todo.push(`${ENV_FILE} sets another NODE_ENV. Make it "development".`);

    for (const script of ['start:dev', 'start:debug']) {
      if (script !== 'start:dev' && !project.json('package.json')?.scripts?.[script]) continue;
      this.editScript(script, purpose, `nest start --watch ${flag}`, (command) => {
        if (command.includes(ENV_FILE) || command.includes('NODE_ENV=development')) return command;
        // Before a `--`, whose rest is the app's.
        return /^nest start(?: [\w./=-]+)*$/.test(command)
          ? command.replace(/(?= -- )|$/, ` ${flag}`)
          : undefined;
      });
    }
  }

  editScript(
    name: string,
    purpose: string,
    example: string,
    change: (command: string) => string | undefined,
  ): void {
    this.project.edit(
      'package.json',
      { purpose, byHand: `"${name}": ${JSON.stringify(example)}` },
      (file) => {
        const scripts = file.valueOf('scripts');
        const script =
          scripts && file.ts.isObjectLiteralExpression(scripts) ? file.valueOf(name, scripts) : undefined;
        const command = script && file.ts.isStringLiteral(script) ? change(script.text) : undefined;
        if (command !== undefined && command !== (script as Ts.StringLiteral).text)
          file.replace(script!, JSON.stringify(command));
        return command !== undefined;
      },
    );
  }

  /** Moves the route that `nest new` wrote, with its test. Gives whether `/` is free. */
  freeRoot(): boolean {
    const { project } = this;
    const module = project.parse(this.modulePath);
    const controllers = module && metadataOf(module) && module.valueOf('controllers', metadataOf(module));
    for (const { text } of controllers ? module.findAll(module.ts.isIdentifier, controllers) : []) {
      const path = pathOfImport(module!, text);
      const controller = path === undefined ? undefined : project.parse(path);
      const route = controller && rootRouteOf(controller);
      if (!controller || !route) continue;
      const isGenerated = /^@Get\(\)\s*getHello\(\): string \{\s*return this\.\w+\.getHello\(\);?\s*\}$/.test(
        route.parent.parent.getText(),
      );
      if (!isGenerated) return false;
      controller.insert(route.end - 1, controller.styled("'hello'", ''));
      project.write(controller.path, controller.result, 'move the generated route from / to /hello');
      this.moveTestOfRoot();
    }
    return true;
  }

  private moveTestOfRoot(): void {
    const folder = this.project.inApp('test');
    for (const name of this.project.list(folder).subfiles.filter((one) => /\.e2e-\w+\.ts$/.test(one))) {
      const file = this.project.parse(`${folder}/${name}`);
      const test = file?.callsOf('it').find((call) => call.getText().includes('Hello World!'));
      if (!file || !test) continue;
      for (const literal of file.findAll(file.ts.isStringLiteral, test))
        if (literal.text === '/' || literal.text === '/ (GET)') file.insert(literal.getStart() + 2, 'hello');
      this.project.write(file.path, file.result, 'follow that route');
    }
  }
}

function metadataOf(file: SourceFile): Ts.ObjectLiteralExpression | undefined {
  const [call, other] = file.callsOf('Module');
  const metadata = other ? undefined : call?.arguments[0];
  return metadata && file.ts.isObjectLiteralExpression(metadata) ? metadata : undefined;
}

function rootRouteOf(file: SourceFile): Ts.CallExpression | undefined {
  const isAtRoot = ({ arguments: [path] }: Ts.CallExpression): boolean =>
    !path || /^["']\/?["']$/.test(path.getText());
  return file.callsOf('Controller').every(isAtRoot) ? file.callsOf('Get').find(isAtRoot) : undefined;
}

function pathOfImport(file: SourceFile, name: string): string | undefined {
  const specifier = file.importOf(name);
  return specifier?.[0] === '.'
    ? `${posix.join(posix.dirname(file.path), specifier.replace(/\.[jt]s$/, ''))}.ts`
    : undefined;
}
