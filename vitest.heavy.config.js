import base from './vitest.config.js';

/** Excludes no suite. Each heavy suite's npm script names its folder. */
export default { ...base, test: { ...base.test, exclude: ['**/node_modules/**'] } };
