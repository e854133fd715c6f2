import type { ArgumentsHost, CanActivate, ExecutionContext } from '@nestjs/common';
import type { AbstractHttpAdapter, ApplicationConfig } from '@nestjs/core';
import { ExceptionsHandler } from '@nestjs/core/exceptions/exceptions-handler.js';
import type { Hooks } from '../../hooks/hooks.js';
import { exchangeOf, matchedRoute, recordThrown } from './exchange.js';
import { traceExpressApp } from './express.js';
import { traceFastify, type FastifyInstance } from './fastify.js';
import type { HttpServerHandler } from './handler.js';
import { traceNodeServer } from './node-server.js';

/** Traces a Nest app's requests. Call it before the app registers its routes. */
export function traceNestHttp(
  adapter: AbstractHttpAdapter,
  config: ApplicationConfig,
  handler: HttpServerHandler,
  hooks: Hooks,
): void {
  hooks.attempt('the HTTP server', () => traceNodeServer(adapter.getHttpServer(), handler, hooks));
  hooks.attempt('the HTTP adapter', () => {
    const app = adapter.getInstance<FastifyInstance>();
    if (adapter.getType() === 'fastify') traceFastify(app, handler, hooks);
    else traceExpressApp(app, handler, hooks);
    hooks.attached.add(adapter.getType());
  });
  // First in line, so that a request refused by another global guard still has its handler named.
  hooks.attempt("Nest's guards", () => void config.getGlobalGuards().unshift(handlerNamer));
  hooks.attempt("Nest's exception handling", () => watchExceptions(hooks));
}

/** A guard and not an interceptor: it runs earlier, and adds no RxJS layer to each request. */
const handlerNamer: CanActivate = {
  canActivate(context: ExecutionContext): boolean {
    if (context.getType() !== 'http') return true;
    const request = context.getArgByIndex<unknown>(0);
    const exchange = exchangeOf(request);
    if (exchange?.span.data) {
      exchange.route ??= matchedRoute(request);
      exchange.span
        .tag('mvc.controller.class', context.getClass().name)
        .tag('mvc.controller.method', context.getHandler().name);
    }
    return true;
  },
};

/** Sees what is about to reach the filters. A filter of our own would take the place of the app's. */
function watchExceptions(hooks: Hooks): void {
  hooks.patch(ExceptionsHandler.prototype, 'next', (next, self, args) => {
    hooks.diagnostics.guard('Recording an exception', () => {
      const [error, host] = args as [unknown, ArgumentsHost];
      type Response = { headersSent?: boolean; raw?: Response } | undefined;
      const [request, response] = host.getArgs<[unknown, Response]>();
      recordThrown(request, error, (response?.raw ?? response)?.headersSent === true);
    });
    return next.apply(self, args);
  });
}
