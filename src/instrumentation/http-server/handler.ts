import type { IncomingMessage, ServerResponse } from 'node:http';
import { headerText } from '../../core/carrier.js';
import type { LiveTracer } from '../../core/live-tracer.js';
import { runInScope } from '../../core/scope.js';
import { bindEmitter } from '../../hooks/bind-emitter.js';
import { pathOf } from '../http.js';
import { exchangeOf, markRequest, matchedRoute, type Exchange } from './exchange.js';
import { callerOf } from './remote-address.js';
import { watchResponse } from './response-end.js';

const REDIRECTS = new Set([301, 302, 303, 305, 306, 307, 308]);
const ABORTED = 'aborted: the connection closed before the response was complete';

export interface HttpServerSettings {
  readonly minErrorStatus: number;
}

/** The tracing policy for incoming HTTP. Adapters only tell it when a request arrives. */
export class HttpServerHandler {
  constructor(
    private readonly tracer: LiveTracer,
    private readonly settings: HttpServerSettings,
  ) {}

  /** Runs `proceed` in the scope of the request's span, which starts if this is its first hook. */
  handle<T>(request: IncomingMessage, response: ServerResponse, proceed: () => T): T {
    const exchange =
      exchangeOf(request) ??
      this.tracer.diagnostics.guard('Starting a server span', () => this.#open(request, response));
    return runInScope(exchange?.span, proceed);
  }

  #open(request: IncomingMessage, response: ServerResponse): Exchange {
    // The parent comes from the headers alone. The ambient scope is whatever opened the socket.
    const parent = this.tracer.readHeaders((name) => headerText(request.headers[name]));
    const method = request.method ?? 'GET';
    const span = this.tracer.createSpan(method, 'SERVER', parent);
    const exchange: Exchange = { span, route: undefined, thrown: undefined };
    markRequest(request, exchange);

    bindEmitter(request, span);
    if (!span.data) {
      bindEmitter(response, span);
      return exchange;
    }

    span.tag('http.method', method).tag('http.path', pathOf(request.url ?? '/'));
    span.data.remoteEndpoint = callerOf(request);
    watchResponse(request, response, span, (aborted) => {
      this.tracer.diagnostics.guard('Ending a server span', () => {
        this.#name(exchange, method, request, response.statusCode);
        this.#recordOutcome(exchange, response, aborted);
      });
      span.finish();
    });
    return exchange;
  }

  /** Names never hold the path itself, so their number stays small whatever clients ask for. */
  #name({ span, route }: Exchange, method: string, request: IncomingMessage, status: number): void {
    // A name that the app has chosen stays.
    if (span.data?.name !== method) return;
    // On a 404 the last match is a middleware's wildcard, not a route.
    const template = route ?? (status === 404 ? 'not_found' : matchedRoute(request));
    const suffix = template ?? (REDIRECTS.has(status) ? 'redirected' : undefined);
    if (suffix !== undefined) span.data.name = `${method} ${suffix}`;
  }

  #recordOutcome({ span, thrown }: Exchange, response: ServerResponse, aborted: boolean): void {
    const status = !aborted || response.headersSent ? response.statusCode : undefined;
    if (status !== undefined) span.tag('http.status_code', status);

    const failed = status !== undefined && status >= this.settings.minErrorStatus;
    if (thrown && (failed || thrown.afterHeaders)) span.error(thrown.error);
    else if (span.data?.error !== undefined) return;
    else if (aborted && !isEventStream(response)) span.error(response.errored ?? ABORTED);
    else if (failed) span.error(String(status));
  }
}

/** Leaving is the only way for a client to end server-sent events, so that is no failure. */
function isEventStream(response: ServerResponse): boolean {
  // Headers given straight to writeHead() show only in the serialized block.
  const head = (response as { _header?: unknown })._header;
  const type = String(response.getHeader('content-type') ?? head);
  return response.headersSent && !response.errored && type.includes('text/event-stream');
}
