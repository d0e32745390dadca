// `resolve.exports` would be shorter, but it differs from Node: a nested condition that matches nothing ends its search.

import { memoize } from '../../core/tasks/memoize.js';
import { isObject, type JsonObject } from '../../core/text/json-text.js';

const CONDITIONS = new Set(['browser', 'module', 'import', 'production', 'default']);

// A package of icons has thousands of keys, and is asked for each.
const hasSubpaths = memoize((map: JsonObject) => Object.keys(map).some((key) => key[0] === '.'));
const patternsIn = memoize((map: JsonObject) => Object.keys(map).filter((key) => /\*|\/$/.test(key)));

/** Where `exports` sends a subpath such as `.` or `./a`. The first is Node's answer, and the rest are its fallbacks. */
export function exportedPaths(exports: unknown, subpath: string): string[] {
  return lookUp(isObject(exports) && hasSubpaths(exports) ? exports : { '.': exports }, subpath).filter(
    isOwnPath,
  );
}

/** The same for `imports`, which may also name another package. */
export function importedPaths(imports: unknown, specifier: string): string[] {
  const targets = isObject(imports) ? lookUp(imports, specifier) : [];
  return targets.filter((target) => isOwnPath(target) || /^[^./#]/.test(target));
}

function lookUp(map: JsonObject, request: string): string[] {
  if (Object.hasOwn(map, request) && !request.includes('*')) return targetsOf(map[request]) ?? [];
  const [best] = patternsIn(map)
    .flatMap((key) => {
      // Node has dropped keys that end in a slash, but bundlers still take them for folders.
      const isFolder = key.endsWith('/') && !key.includes('*');
      const [head = '', tail, extra] = isFolder ? [key, ''] : key.split('*');
      if (tail === undefined || extra !== undefined || request.length <= head.length + tail.length) return [];
      return request.startsWith(head) && request.endsWith(tail) ? [{ key, head, tail, isFolder }] : [];
    })
    .sort((a, b) => b.head.length - a.head.length || b.key.length - a.key.length);
  if (!best) return [];
  const match = request.slice(best.head.length, request.length - best.tail.length);
  return (targetsOf(map[best.key]) ?? []).map((target) =>
    best.isFolder ? target + match : target.split('*').join(match),
  );
}

/** `undefined` where no condition applies, so that the search goes on. An empty list, as for `null`, ends it. */
function targetsOf(value: unknown): string[] | undefined {
  if (typeof value === 'string') return [value];
  if (Array.isArray(value)) {
    const lists = value.map(targetsOf).filter((list) => list !== undefined);
    return lists.length === 0 && value.length > 0 ? undefined : lists.flat();
  }
  if (!isObject(value)) return [];
  for (const [condition, inner] of Object.entries(value)) {
    const targets = CONDITIONS.has(condition) ? targetsOf(inner) : undefined;
    if (targets) return targets;
  }
  return undefined;
}

function isOwnPath(target: string): boolean {
  return target.startsWith('./') && !/[/\\](?:\.\.|node_modules)(?:[/\\]|$)/i.test(target);
}
