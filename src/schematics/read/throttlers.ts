import type * as Ts from 'typescript';
import { quote, type SourceFile } from '../source-file.js';
import type { NestApp } from './nest-app.js';

/**
 * The call that skips all of the app's throttlers, since `SkipThrottle()` alone skips only the one that has no name. It
 * is `undefined` if only running the app would tell their names.
 */
export function skipThrottleCall(app: NestApp): string | undefined {
  const names = app
    .findInSources((file) =>
      file.findAll(file.ts.isObjectLiteralExpression).filter((one) => isThrottler(file, one)),
    )
    .map(({ file, node }) => nameOf(app, file, node));
  if (names.length === 0 || !names.every((name) => name !== undefined)) return undefined;
  if (names.every((name) => name === 'default')) return 'SkipThrottle()';
  const keys = [...new Set(names)].map((name) => `${/^[a-z]\w*$/i.test(name) ? name : quote(name)}: true`);
  return `SkipThrottle({ ${keys.join(', ')} })`;
}

/** `@Throttle()` takes such objects too, but it only changes a throttler that the module defines. */
function isThrottler(file: SourceFile, object: Ts.ObjectLiteralExpression): boolean {
  const { ts } = file;
  const hasLimits = file.valueOf('ttl', object) !== undefined && file.valueOf('limit', object) !== undefined;
  const hasNameAndMore = file.valueOf('name', object) !== undefined && isInThrottlerModule(file, object);
  return (
    (hasLimits || hasNameAndMore) &&
    !ts.findAncestor(object, ts.isDecorator)?.getText().startsWith('@Throttle(')
  );
}

function isInThrottlerModule({ ts }: SourceFile, node: Ts.Node): boolean {
  const isRegistration = (outer: Ts.Node): boolean =>
    ts.isCallExpression(outer) && outer.expression.getText().startsWith('ThrottlerModule.');
  return ts.findAncestor(node, isRegistration) !== undefined;
}

function nameOf(app: NestApp, file: SourceFile, throttler: Ts.ObjectLiteralExpression): string | undefined {
  const given = file.valueOf('name', throttler);
  if (!given) return throttler.properties.some(file.ts.isSpreadAssignment) ? undefined : 'default';
  // As in `name: Limit.Short`.
  const [member] = app.findInSources((source) =>
    source
      .findAll(source.ts.isEnumMember)
      .filter(({ name, parent }) => `${parent.name.text}.${name.getText()}` === given.getText()),
  );
  return member ? member.file.stringOf(member.node.initializer) : file.stringOf(given);
}
