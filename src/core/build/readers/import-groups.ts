interface Visit {
  readonly imports: Iterator<string, undefined>;
  /** Its place among the paths that have no group yet. */
  readonly place: number;
  /** The first such place that it leads back to. */
  earliest: number;
}

/**
 * Each ring of imports as one group, and every other path alone, after all that it imports. This is Tarjan's
 * search for strongly connected components, with a stack of its own since a chain may be long.
 */
export function* groupsInImportOrder(
  paths: Iterable<string>,
  importsOf: (path: string) => readonly string[],
): Generator<string[], void> {
  const places = new Map<string, number>();
  const ungrouped: string[] = [];
  const stack: Visit[] = [];
  const enter = (path: string): void => {
    const place = ungrouped.push(path) - 1;
    places.set(path, place);
    stack.push({ imports: importsOf(path).values(), place, earliest: place });
  };
  for (const start of paths) {
    if (!places.has(start)) enter(start);
    for (let top = stack.at(-1); top; top = stack.at(-1)) {
      const { value: next } = top.imports.next();
      if (next !== undefined) {
        if (places.has(next)) top.earliest = Math.min(top.earliest, places.get(next)!);
        else enter(next);
        continue;
      }
      stack.pop();
      if (top.earliest < top.place) {
        const importer = stack.at(-1)!;
        importer.earliest = Math.min(importer.earliest, top.earliest);
        continue;
      }
      const group = ungrouped.splice(top.place);
      for (const path of group) places.set(path, Infinity);
      yield group;
    }
  }
}
