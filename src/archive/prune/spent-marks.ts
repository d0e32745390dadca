import { damageMark, LEASE_MS } from '../marks.js';
import type { Survey } from '../survey.js';
import type { Doomed } from './pending-deletions.js';

/** Once its lease is over, a mark only matters if it is the build's newest. */
export function outdatedMarks({ marks: { runs }, time }: Survey): string[] {
  const newest = new Map(runs.map((mark) => [mark.build, mark]));
  return runs
    .filter((mark) => time - mark.time > LEASE_MS && newest.get(mark.build) !== mark)
    .map(({ name }) => name);
}

/** The marks of what is gone. `stored` is all objects, where they were listed. */
export function orphanedMarks(
  { marks, unpublished }: Survey,
  deleted: Doomed,
  stored: ReadonlyMap<string, number> | undefined,
): string[] {
  const givenUp = unpublished.filter(({ running }) => !running).map(({ id }) => id);
  const goneBuilds = new Set([...deleted.builds, ...givenUp]);
  const goneObjects = new Set(deleted.objects);
  return [
    ...marks.runs.filter(({ build }) => goneBuilds.has(build)).map(({ name }) => name),
    ...[...marks.damaged]
      .filter((digest) => goneObjects.has(digest) || stored?.has(digest) === false)
      .map(damageMark),
  ];
}
