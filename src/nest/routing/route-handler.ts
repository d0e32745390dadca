import type { ServerResponse } from 'node:http';
import type { NestInterceptor } from '@nestjs/common';
import type { AbstractHttpAdapter, ApplicationConfig } from '@nestjs/core';
import { lastValueFrom, of } from 'rxjs';
import {
  type AssetEndpoint,
  FILE_RESULT,
  type HandedRequest,
  HANDOVER,
  hasMetadata,
} from '../assets.controller.js';
import {
  buildHandler,
  GUARDS_METADATA,
  HEADERS_METADATA,
  INTERCEPTORS_METADATA,
  isTraced,
  type NestServices,
  type RouteHandler,
} from '../nest-internals.js';

export interface AssetHandler {
  readonly run: RouteHandler;
  /** Whether the app has code that runs after the method, and may still write to the response. */
  readonly mayWriteLater: boolean;
}

/**
 * Nest's handler for a registration's controller. It costs time, so there is none where it would do nothing but
 * call the method. A filter alone is no reason for one, since the method never throws.
 */
export function handlerOf(endpoint: AssetEndpoint, nest: NestServices): AssetHandler | undefined {
  const { adapter, config, modules } = nest;
  const isIntercepted =
    hasMetadata(endpoint, INTERCEPTORS_METADATA) ||
    config.getGlobalInterceptors().length + config.getGlobalRequestInterceptors().length > 0;
  const ownConfig = Object.create(config) as ApplicationConfig;
  if (isIntercepted)
    ownConfig.getGlobalInterceptors = () => [outermost(adapter), ...config.getGlobalInterceptors()];
  const run = buildHandler(endpoint.controller, nest, ownConfig);

  const wrapper = [...modules.values()]
    .map(({ controllers }) => controllers.get(endpoint.controller))
    .find(Boolean);
  // A module that finds the controller by discovery may wrap its method.
  const mayWriteLater =
    isIntercepted || endpoint.isDecorated || Reflect.get(wrapper!.instance, 'serve') !== endpoint.method;
  const hasWork =
    mayWriteLater ||
    config.getGlobalGuards().length + config.getGlobalRequestGuards().length > 0 ||
    [GUARDS_METADATA, HEADERS_METADATA].some((key) => hasMetadata(endpoint, key)) ||
    isTraced(nest);
  return hasWork ? { run, mayWriteLater } : undefined;
}

/**
 * Stands around the app's interceptors. If they do not call the handler, their own answer goes out, as on any
 * route. Once they have called it, nothing that they return or throw can touch the file.
 */
function outermost(adapter: AbstractHttpAdapter): NestInterceptor {
  return {
    async intercept(context, next) {
      const request = context.switchToHttp().getRequest<HandedRequest>();
      const response = context.switchToHttp().getResponse<ServerResponse>();
      const handover = request[HANDOVER];
      const isOpen = (): boolean => !handover.isSending && !adapter.isHeadersSent(response);
      try {
        const result: unknown = await lastValueFrom(next.handle());
        if (isOpen() && response.statusCode < 300 && holdsFileResult(result))
          await handover.mount.sendAfterGuards(request, response, handover);
        else if (isOpen()) {
          adapter.setHeader(response, 'Cache-Control', 'no-store');
          await adapter.reply(response, result);
        }
      } catch (error) {
        if (isOpen()) adapter.setHeader(response, 'Cache-Control', 'no-store');
        if (!handover.isSending) throw error;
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
