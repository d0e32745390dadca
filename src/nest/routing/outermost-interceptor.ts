import { AsyncResource } from 'node:async_hooks';
import type { NestInterceptor } from '@nestjs/common';
import type { AbstractHttpAdapter } from '@nestjs/core';
import { EmptyError, lastValueFrom, of } from 'rxjs';
import { dropSuccess } from '../../core/http/write/app-writes.js';
import { FILE_RESULT, handoverOf } from '../assets.controller.js';
import type { Platform } from '../platforms/platform.js';

/**
 * Stands around the app's interceptors, and sends the file once they have ended. As on any route, they refuse by
 * throwing, by setting a status of 300 or more, or by not calling the handler. They cannot change the file's bytes.
 */
export function outermostInterceptor(adapter: AbstractHttpAdapter, platform: Platform): NestInterceptor {
  return {
    async intercept(context, next) {
      const request = context.switchToHttp().getRequest<object>();
      const response = context.switchToHttp().getResponse<unknown>();
      const nodeResponse = platform.nodeResponse(response);
      const handover = handoverOf(request);
      const refuse = (): void => {
        handover.isRefused = true;
        if (!adapter.isHeadersSent(response)) adapter.setHeader(response, 'Cache-Control', 'no-store');
      };

      let sendFile: (() => Promise<void>) | undefined;
      let stopDropping: (() => void) | undefined;
      const wroteOwnSuccess = new Promise<void>((resolve) => {
        handover.postpone = (send) => {
          if (sendFile || handover.isRefused) return;
          // `site.page` is to run in any `AsyncLocalStorage` that an interceptor has entered.
          sendFile = AsyncResource.bind(send);
          stopDropping = dropSuccess(nodeResponse, resolve);
        };
      });

      let result: unknown;
      try {
        result = await Promise.race([lastValueFrom(next.handle()), wroteOwnSuccess]);
      } catch (error) {
        // An interceptor that calls the handler and ends with no value has thrown nothing.
        if (!(sendFile && error instanceof EmptyError)) {
          refuse();
          throw error;
        }
      } finally {
        stopDropping?.();
      }

      if (adapter.isHeadersSent(response)) return of(undefined);
      if (nodeResponse.statusCode < 300 && (sendFile || holdsFileResult(result))) {
        await (sendFile ? sendFile() : handover.mount.sendAfterGuards(request, response, handover));
      } else {
        refuse();
        await adapter.reply(response, result);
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
