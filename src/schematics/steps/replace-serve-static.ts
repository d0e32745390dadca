import type * as Ts from 'typescript';
import type { Edit } from '../../core/text/edits.js';
import type { Plan } from '../plan.js';
import type { NestApp } from '../read/nest-app.js';
import { returnedArraysOf, type StaticFolder } from '../read/static-folders.js';
import { quote, type SourceFile } from '../source-file.js';
import { forRoot, importsFor, objectCode, type Registration } from './register.js';

/** Puts each registration where its entry of `ServeStaticModule` was, so that the app's expressions stay in scope. */
export function replaceServeStatic(
  plan: Plan,
  app: NestApp,
  all: readonly StaticFolder[],
  registrations: ReadonlyMap<StaticFolder, Registration>,
): void {
  const moved = all.filter((one) => one.entry && registrations.has(one));
  if (moved.length > 0 && app.platform === 'Fastify') refuseSendFile(plan, app);

  for (const source of new Set(moved.map(({ file }) => file))) {
    const inFile = moved.filter(({ file }) => file === source);
    const ours = inFile.map((one) => registrations.get(one)!);
    const byHand = ours.map((one) => forRoot('AssetsModule', one)).join(',\n');
    plan.edit(source.path, 'replace ServeStaticModule with AssetsModule', byHand, (file) => {
      const { name, imports } = importsFor(file, ours);
      file.addImports(imports);
      for (const call of new Set(inFile.map((one) => one.call))) {
        const entries = all.filter((one) => one.call === call);
        const kept = entries.filter((one) => !moved.includes(one)).map(({ entry }) => file.codeOf(entry!));
        const calls = entries
          .flatMap((one) => registrations.get(one) ?? [])
          .map((one) => callFor(source, call, name, one));
        if (kept.length > 0) calls.unshift(callWithOnly(source, call, kept));
        const isInList =
          file.ts.isArrayLiteralExpression(call.parent) || file.ts.isCallExpression(call.parent);
        if (calls.length > 1 && !isInList) return false;
        file.replace(call, calls.join(',\n'));
      }
      file.removeUnusedImports('@nestjs/serve-static');
      // Nest refuses a module that exports what it does not import.
      return !/exports:[^\]]*ServeStaticModule/.test(file.text);
    });
  }
}

function callFor(file: SourceFile, call: Ts.CallExpression, moduleName: string, ours: Registration): string {
  const arrays = returnedArraysOf(file, call);
  if (arrays.length === 0) return forRoot(moduleName, ours);
  const factory = file.ts.findAncestor(arrays[0], file.ts.isFunctionLike)!;
  // A factory of ours cannot return an empty list, so it leaves out every file, at a path that nothing else has.
  const unused = quote(`/unused/${ours.name ?? ''}`);
  const nothing = [
    "root: 'unused'",
    `baseUrl: ${unused}`,
    "ignore: ['**']",
    'skipGuards: true',
    'optional: true',
  ];
  const edits: Edit[] = arrays.map((array) => {
    const object = objectCode(array.elements.length > 0 ? ours.options : nothing);
    return file.editOf(array, array.parent === factory ? `(${object})` : object);
  });
  edits.push(file.editOf(call.expression, `${moduleName}.forRootAsync`));
  if (ours.name !== undefined) {
    const first = file.objectOf(call.arguments[0])!.properties[0]!;
    edits.push({ ...file.editOf(first, `name: ${quote(ours.name)},\n`), end: first.getStart() });
  }
  // The factory's return type is serve-static's. The colon before it goes too.
  if (factory.type) edits.push({ start: factory.type.pos - 1, end: factory.type.end, text: '' });
  return file.codeOf(call, edits);
}

function callWithOnly(file: SourceFile, call: Ts.CallExpression, entries: readonly string[]): string {
  const array = returnedArraysOf(file, call).find(({ elements }) => elements.length > 0);
  if (!array) return `ServeStaticModule.forRoot(${entries.join(', ')})`;
  return file.codeOf(call, [file.editOf(array, `[${entries.join(', ')}]`)]);
}

function refuseSendFile(plan: Plan, app: NestApp): void {
  for (const { file, node } of [...app.callsOfMethod('sendFile'), ...app.callsOfMethod('download')]) {
    // A call such as `this.storage.download(…)` is of a service, and not of a reply.
    if (node.getText().startsWith('this.')) continue;
    plan.refuse(
      `${file.path} calls ${node.expression.getText()}(), which Fastify's reply gets from ServeStaticModule, and not from AssetsModule. ` +
        'First send the file with a StreamableFile, or register @fastify/static yourself with serve: false.',
    );
  }
}
