interface Visit {
  readonly imports: Iterator<string, undefined>;
  /** The path's index in `ungrouped`. */
  readonly place: number;
  /** The lowest index in `ungrouped` that the path's imports lead back to. */
  earliest: number;
}

/**
 * Yields paths after everything that they import. Paths that import each other in a cycle come as one group, and any
 * other path comes alone. This is Tarjan's search for strongly connected components, without recursion because a
 * chain of imports may be long.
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
