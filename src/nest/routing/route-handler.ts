import type { ServerResponse } from 'node:http';
import type { NestInterceptor } from '@nestjs/common';
import type { AbstractHttpAdapter, ApplicationConfig } from '@nestjs/core';
import { EmptyError, lastValueFrom, of } from 'rxjs';
import { messageOf } from '../../core/messages/errors.js';
import type { Log } from '../../core/messages/log.js';
import { type AssetEndpoint, FILE_RESULT, handoverOf, hasMetadata } from '../assets.controller.js';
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

export interface AssetHandler {
  readonly run: RouteHandler;
  /** False where it would do nothing but call the method. It costs time, so it then runs only to hand an error to the filters. */
  readonly hasWork: boolean;
  /** Whether the app has code that runs after the method, and may still write to the response. */
  readonly mayWriteLater: boolean;
}

/** Nest's handler for a registration's controller. */
export function handlerOf(endpoint: AssetEndpoint, nest: NestServices, log: Log): AssetHandler {
  const { adapter, config } = nest;
  const isIntercepted =
    hasMetadata(endpoint, INTERCEPTORS_METADATA) || countGlobal('Interceptors', config) > 0;
  const ownInterceptors = isIntercepted ? [outermost(adapter, log)] : [];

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

/**
 * Stands around the app's interceptors. If they do not call the handler, their own answer goes out, as on any
 * route. Once they have called it, nothing that they return or throw can touch the file.
 */
function outermost(adapter: AbstractHttpAdapter, log: Log): NestInterceptor {
  let hasWarned = false;
  const warnOfLateError = (error: unknown): void => {
    if (hasWarned) return;
    hasWarned = true;
    log.warn(
      `An interceptor threw after next.handle() had sent an asset, so its error was ignored: ${messageOf(error)}. ` +
        'To refuse an asset, throw before next.handle(), or use a guard. This is logged once.',
    );
  };
  return {
    async intercept(context, next) {
      const request = context.switchToHttp().getRequest<object>();
      const response = context.switchToHttp().getResponse<ServerResponse>();
      const handover = handoverOf(request);
      const isOpen = (): boolean => !handover.isSending && !adapter.isHeadersSent(response);
      const refuse = (): void => {
        handover.isRefused = true;
        adapter.setHeader(response, 'Cache-Control', 'no-store');
      };
      try {
        const result: unknown = await lastValueFrom(next.handle());
        if (isOpen() && response.statusCode < 300 && holdsFileResult(result))
          await handover.mount.sendAfterGuards(request, response, handover);
        else if (isOpen()) {
          refuse();
          await adapter.reply(response, result);
        }
      } catch (error) {
        if (isOpen()) refuse();
        if (!handover.isSending) throw error;
        // An interceptor that ends with no value has thrown nothing.
        if (!(error instanceof EmptyError)) warnOfLateError(error);
      }
      return of(undefined);
    },
  };
}

/** A cache may hold the result inside an envelope. */
function holdsFileResult(value: unknown, depth: number = 0): boolean {
  if (typeof value !== 'object' || value === null || depth > 4 || ArrayBuffer.isView(value))
    return value === FILE_RESULT;
  return Object.values(value).some((inner) => holdsFileResult(inner, depth + 1));
}
