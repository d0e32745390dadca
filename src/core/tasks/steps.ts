// Loops over the files of a build, as `Work`. A build may have tens of thousands, and is read while the app serves.

import type { Work } from './work.js';

/** A pause costs more than most visits do. */
const ITEMS_PER_STEP = 64;

export function* forEachInSteps<Item>(items: Iterable<Item>, visit: (item: Item) => void): Work<void> {
  let count = 0;
  for (const item of items) {
    visit(item);
    if (++count % ITEMS_PER_STEP === 0) yield;
  }
}

export function* mapInSteps<Item, Result>(
  items: Iterable<Item>,
  convert: (item: Item) => Result,
): Work<Result[]> {
  const results: Result[] = [];
  yield* forEachInSteps(items, (item) => results.push(convert(item)));
  return results;
}

export function* filterInSteps<Item>(items: Iterable<Item>, test: (item: Item) => unknown): Work<Item[]> {
  const kept: Item[] = [];
  yield* forEachInSteps(items, (item) => test(item) && kept.push(item));
  return kept;
}
