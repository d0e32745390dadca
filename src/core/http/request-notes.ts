/** A global symbol, so that it also works in an app that has loaded both our ESM and our CommonJS build. */
const NOTES: unique symbol = Symbol.for('nestjs-assets.notes');

/**
 * The object that holds what we note about one request. Each new property on Express's request costs about 2% of the
 * whole request, so the request gets only this one. A `WeakMap` would keep the size that a flood of requests gave it.
 */
export function notesOf<Notes extends object>(request: object): Partial<Notes> {
  return ((request as { [NOTES]?: Partial<Notes> })[NOTES] ??= {});
}

/** The same, for a request that may not be ours, which must be left as it is. */
export function existingNotesOf<Notes extends object>(
  request: object | undefined,
): Partial<Notes> | undefined {
  return (request as { [NOTES]?: Partial<Notes> } | undefined)?.[NOTES];
}
