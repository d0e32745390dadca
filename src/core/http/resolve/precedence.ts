import { namesFile } from '../request.js';
import type { Resolution, ResolverOptions } from './resolver.js';

/**
 * The app's route that also matches a request. For files at `/assets`, `assets/report` is `literal`, `assets/:id`
 * is a `pattern`, and `*` or `:lang/about` is `outer`.
 */
export type AppRoute = 'literal' | 'pattern' | 'outer' | 'none';

/** `archive` is the module if another build has the file, and else the app. */
export type Answerer = 'module' | 'archive' | 'app';

/** The tables "Who answers a request" and "What a request gets" of the manual. */
export function whoAnswers(
  { kind, target, isForPlugin }: Resolution,
  appRoute: AppRoute,
  isRead: boolean,
  { site, routePath }: ResolverOptions,
): Answerer {
  const isAlone = appRoute === 'none';
  if (appRoute === 'literal' || kind === 'not-ours') return 'app';
  if (kind === 'file') return isRead || isAlone ? 'module' : 'app';
  if (isForPlugin && isAlone) return 'module';
  if (!isRead) return 'app';
  if (kind === 'excluded') return isAlone && namesFile(target) ? 'archive' : 'app';
  if (isAlone && (kind === 'page' || kind === 'redirect')) return 'module';
  if (isAlone && !site && routePath !== '') return 'module';
  if (!namesFile(target)) return 'app';
  // A catch-all would answer for a missing script with a page.
  return (site ? isAlone : appRoute === 'outer') ? 'module' : 'archive';
}
