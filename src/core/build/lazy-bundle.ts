import type { Bundle } from './snapshot.js';

/** A bundle that a page's code may load with `import()`. */
export interface LazyBundle extends Bundle {
  /** The stylesheets among `names` that the bundler's code then fetches with CORS. */
  readonly corsStylesheets?: readonly string[];
}
