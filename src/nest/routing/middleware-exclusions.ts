import { RequestMethod } from '@nestjs/common';
import type { ApplicationConfig } from '@nestjs/core';
import type { Log } from '../../core/messages/log.js';
import { AssetsController } from '../assets.controller.js';
import { type ExcludedRoute, type NestClasses, onExclude, type RouteInfo } from '../nest-internals.js';
import { firstSegmentOf, PATTERN_SYNTAX } from './path-patterns.js';

/**
 * Makes `exclude()` hold for files. Nest reads `exclude('assets/*path')` as `/api/assets/*path` under the global prefix
 * `api`, where no file is, so we give it the path without the prefix too. Nest still does the matching.
 */
export function watchExclusions(classes: NestClasses, config: ApplicationConfig, log: Log): void {
  let hasWarned = false;
  onExclude(classes, config, (routes) => {
    if (routes.includes(AssetsController) && !hasWarned) {
      hasWarned = true;
      // The adapter runs middleware before anyone knows whether a file or one of the app's routes will answer.
      log.warn(
        `exclude(AssetsController) has no effect, so the middleware still runs for assets. Exclude their path instead, as in exclude('assets/*path').`,
      );
    }
    if (firstSegmentOf(config.getGlobalPrefix()) === '') return [];
    return routes.flatMap(asPlainRoute).filter(({ path }) => !mayMatchAppRoute(path, config));
  });
}

/** A controller and a versioned path stand for the app's own routes, so they exclude no file. */
function asPlainRoute(route: ExcludedRoute): RouteInfo[] {
  if (typeof route === 'string') return asPlainRoute({ path: route, method: RequestMethod.ALL });
  if (typeof route === 'function' || route.version !== undefined) return [];
  return [{ path: route.path.replace(/^\/?/, '/'), method: route.method }];
}

/** Without the prefix, `exclude(':lang/about')` would also lift the middleware from the app's route `/api/about`. */
function mayMatchAppRoute(path: string, config: ApplicationConfig): boolean {
  const outsidePrefix = config.getGlobalPrefixOptions().exclude ?? [];
  const ours = firstSegmentOf(path).toLowerCase();
  return [config.getGlobalPrefix(), ...outsidePrefix.map((route) => route.path)].some((appPath) => {
    const theirs = firstSegmentOf(appPath).toLowerCase();
    const mayFit = (pattern: string, name: string): boolean =>
      PATTERN_SYNTAX.test(pattern) && (name !== '' || !pattern.startsWith(':'));
    return ours === theirs || mayFit(ours, theirs) || mayFit(theirs, ours);
  });
}
