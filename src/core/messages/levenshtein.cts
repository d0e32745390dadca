/* eslint-disable @typescript-eslint/no-require-imports */
// Loaded by the first suggestion, in the way that `text/parsers.cts` explains. This folder may not import that one.
import type * as Levenshtein from 'fastest-levenshtein';

export const levenshtein = (): typeof Levenshtein => require('fastest-levenshtein') as typeof Levenshtein;
