import type * as Ts from 'typescript';
import type { Plan } from '../plan.js';
import type { NestApp } from '../read/nest-app.js';
import type { SourceFile } from '../source-file.js';
import type { Import } from './register.js';

/** Adds the statements that set the view engine to `main.ts`. `setup` is given the name of the app's variable. */
export function setViewEngine(
  plan: Plan,
  app: NestApp,
  imports: readonly Import[],
  setup: (variable: string) => string,
): void {
  const type = `Nest${app.platform}Application`;
  const typeImport: Import = [
    type,
    `import type { ${type} } from '@nestjs/platform-${app.platform.toLowerCase()}';`,
  ];
  const all = [typeImport, ...imports];
  const byHand = [
    ...all.map(([, line]) => line),
    `const app = await NestFactory.create<${type}>(...);`,
    setup('app'),
  ].join('\n');

  plan.edit(app.mainPath, 'set the view engine', byHand, (file) => {
    const { create, declaration } = appVariableIn(file) ?? {};
    if (!create || !declaration) return false;
    const given = declaration.type ?? create.typeArguments?.[0];
    if (given && given.getText() !== type) return false;
    if (!given) file.insert(create.expression.end, `<${type}>`);
    for (const [name, line] of all) if (!file.uses(name)) file.addImport(line);
    file.addAfter(declaration.parent.parent, setup(declaration.name.getText()));
    return true;
  });
}

/** The file's one `const app = await NestFactory.create(…)`. */
export function appVariableIn(
  file: SourceFile,
): { readonly create: Ts.CallExpression; readonly declaration: Ts.VariableDeclaration } | undefined {
  const [create, other] = file.callsOf('NestFactory.create');
  const declaration = create?.parent.parent;
  return create && !other && declaration && file.ts.isVariableDeclaration(declaration)
    ? { create, declaration }
    : undefined;
}
