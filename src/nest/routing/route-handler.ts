import type { ApplicationConfig } from '@nestjs/core';
import { type AssetEndpoint, hasMetadata } from '../assets.controller.js';
import {
  buildHandler,
  countGlobal,
  GUARDS_METADATA,
  HEADERS_METADATA,
  INTERCEPTORS_METADATA,
  isTraced,
  missingInternal,
  type NestServices,
  type RouteHandler,
} from '../nest-internals.js';
import type { Platform } from '../platforms/platform.js';
import { outermostInterceptor } from './outermost-interceptor.js';

export interface AssetHandler {
  readonly run: RouteHandler;
  /** False where it would do nothing but call the method. It costs time, so it then runs only to hand an error to the filters. */
  readonly hasWork: boolean;
  /** Whether the app has code that runs after the method, and may still write to the response. */
  readonly mayWriteLater: boolean;
}

/** Nest's handler for a registration's controller. */
export function handlerOf(endpoint: AssetEndpoint, nest: NestServices, platform: Platform): AssetHandler {
  const { adapter, config } = nest;
  const isIntercepted =
    hasMetadata(endpoint, INTERCEPTORS_METADATA) || countGlobal('Interceptors', config) > 0;
  const ownInterceptors = isIntercepted ? [outermostInterceptor(adapter, platform)] : [];

  // What we count in the config is all that there is only if Nest looks there too, so we note whether it does.
  let hasReadGuards = false;
  let hasReadInterceptors = false;
  const ownConfig = Object.create(config) as ApplicationConfig;
  ownConfig.getGlobalGuards = () => {
    hasReadGuards = true;
    return config.getGlobalGuards();
  };
  ownConfig.getGlobalInterceptors = () => {
    hasReadInterceptors = true;
    return [...ownInterceptors, ...config.getGlobalInterceptors()];
  };
  const { run, instance, isPerRequest } = buildHandler(endpoint.controller, nest, ownConfig);
  if (!hasReadInterceptors && !isPerRequest)
    throw missingInternal("Nest's reading of the global interceptors from its ApplicationConfig");

  // A module that finds the controller by discovery may wrap its method.
  const mayWriteLater =
    isIntercepted || endpoint.isDecorated || Reflect.get(instance, 'serve') !== endpoint.method;
  const hasWork =
    mayWriteLater ||
    !hasReadGuards ||
    countGlobal('Guards', config) > 0 ||
    [GUARDS_METADATA, HEADERS_METADATA].some((key) => hasMetadata(endpoint, key)) ||
    isTraced(nest);
  return { run, hasWork, mayWriteLater };
}
