import type { ApplicationConfig } from '@nestjs/core';
import { of } from 'rxjs';
import { notesOf } from '../../core/http/request-notes.js';
import type { AssetEndpoint } from '../assets.controller.js';
import { buildHandler, type NestServices } from '../nest-internals.js';

/** If a guard refuses, the app's filters answer, and the promise never settles. */
export type GuardCheck = (request: object, response: unknown) => Promise<void>;

type GuardNotes = { onAllowed: () => void };

/** Runs a registration's guards, and neither its interceptors nor its controller. */
export function guardsOf({ controller }: AssetEndpoint, nest: NestServices): GuardCheck {
  const config = Object.create(nest.config) as ApplicationConfig;
  // Nest calls the first interceptor once all guards have agreed.
  config.getGlobalInterceptors = () => [
    {
      intercept(context) {
        notesOf<GuardNotes>(context.switchToHttp().getRequest<object>()).onAllowed!();
        return of(undefined);
      },
    },
  ];
  const { run } = buildHandler(controller, nest, config);
  return (request, response) =>
    new Promise((resolve, reject) => {
      notesOf<GuardNotes>(request).onAllowed = resolve;
      Promise.resolve(run(request, response, reject)).catch(reject);
    });
}
