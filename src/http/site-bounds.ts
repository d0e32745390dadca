import { isWithin } from '../text/url-text.js';
import type { Target } from './resolve/request-target.js';

/** The paths under a site that belong to the app, and so never get a page. */
export class SiteBounds {
  private prefix?: RegExp;

  constructor(
    private readonly routePath: string,
    private readonly exclude: readonly (string | RegExp)[],
  ) {}

  /** Takes the segments of the app's global prefix, which may be parameters. A site that lies under it is not affected. */
  leaveToApp(segments: readonly string[]): void {
    const patterns = segments.map((name) => (name[0] === ':' ? '[^/]+' : name.replace(/[^\w-]/g, '\\$&')));
    const prefix = new RegExp(`^/${patterns.join('/')}(?:/|$)`, 'i');
    if (segments.length > 0 && !prefix.test(this.routePath)) this.prefix = prefix;
  }

  isUnderPrefix({ path }: Target): boolean {
    return this.prefix?.test(`${this.routePath}/${path}`) ?? false;
  }

  /** A prefix may be written with the site's own path or without it. */
  isExcluded({ path }: Target): boolean {
    const whole = `${this.routePath}/${path}`;
    // Unlike `test`, `search` keeps no state in a global expression.
    return this.exclude.some((rule) =>
      typeof rule === 'string'
        ? isWithin(rule, whole) || isWithin(rule, `/${path}`)
        : whole.search(rule) >= 0,
    );
  }
}
