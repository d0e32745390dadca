import type { Request } from './request.js';

/**
 * Which replies are kept out of shared caches. We cannot tell whether a guard or middleware refuses some visitors, so
 * all are, until an option says that anyone may have them.
 */
export interface Privacy {
  readonly files: boolean;
  readonly pages: boolean;
  /** Whether files are private only because no option has said anything. */
  readonly isByDefault: boolean;
}

export function cameThroughCdn({ headers }: Request): boolean {
  return headers['cdn-loop'] !== undefined || headers.via !== undefined;
}
