import type { Plan } from '../plan.js';
import type { NestApp } from '../read/nest-app.js';

/** Adds the statements that set the view engine to `main.ts`. In `setup`, the app's variable is called `app`. */
export function setViewEngine(plan: Plan, app: NestApp, imports: readonly string[], setup: string): void {
  const type = `Nest${app.platform}Application`;
  const lines = [
    `import type { ${type} } from '@nestjs/platform-${app.platform.toLowerCase()}';`,
    ...imports,
  ];
  const byHand = [...lines, `const app = await NestFactory.create<${type}>(...);`, setup].join('\n');

  plan.edit(app.mainPath, 'set the view engine', byHand, (file) => {
    const [create, other] = file.callsOf('NestFactory.create');
    const declaration = create?.parent.parent;
    if (!declaration || other || !file.ts.isVariableDeclaration(declaration)) return false;
    const given = declaration.type ?? create.typeArguments?.[0];
    if (given && given.getText() !== type) return false;
    if (!given) file.insert(create.expression.end, `<${type}>`);
    file.addImports(lines);
    file.addAfter(
      declaration.parent.parent,
      setup.replace(/^app\b|(?<=\()app\b/gm, declaration.name.getText()),
    );
    return true;
  });
}
