import type { IncomingMessage, ServerResponse } from 'node:http';
import { applyInScope } from '../../core/scope.js';
import type { Hooks } from '../../hooks/hooks.js';
import type { HttpServerHandler } from './handler.js';

/**
 * Covers requests that reach an Express app past its own server: from a serverless wrapper, a
 * second server or an outer app. Nest's node:http adapter has the same entry point.
 */
export function traceExpressApp(app: unknown, handler: HttpServerHandler, hooks: Hooks): void {
  hooks.patch(app, 'handle', (handle, self, args) => {
    const [request, response] = args as [IncomingMessage, ServerResponse];
    return applyInScope(handler.spanOf(request, response), handle, self, args);
  });
}
