import { activeTracer, perTracer } from '../../core/active-tracer.js';
import type { HeaderReader } from '../../core/carrier.js';
import type { LiveSpan } from '../../core/live-span.js';
import type { LiveTracer } from '../../core/live-tracer.js';
import type { Scope } from '../../core/scope.js';
import { pathOf } from '../http.js';

const MIN_ERROR_STATUS = 400;

/** An adapter's view of a request that is about to be sent. */
export interface OutgoingRequest {
  readonly method: string;
  /** The request target, with its query. */
  readonly target: string;
  readonly header: HeaderReader;
}

/** A traced call. The adapter sends `headers`, and reports the outcome. */
export interface ClientCall {
  /** Lower-case names and values to send. */
  readonly headers: readonly (readonly [string, string])[];
  /** Lower-case names of the caller's headers to leave out, so that none arrives twice. */
  readonly replaces: readonly string[];
  connected(socket: { remoteAddress?: string; remotePort?: number }): void;
  /** Ends the span, at the response's headers: a caller need never read the body. */
  responded(status: number): void;
  failed(error: unknown): void;
}

const handlers = perTracer<HttpClientHandler>('http-client');

/** Starts the span of a call made in `caller`, unless that call is not to be traced. */
export function startClientCall(request: OutgoingRequest, caller: Scope): ClientCall | undefined {
  const tracer = caller === null ? undefined : activeTracer(caller);
  return tracer?.diagnostics.guard('Starting a client span', () =>
    handlers.get(tracer)?.start(request, caller ?? undefined),
  );
}

/** The tracing policy for outgoing HTTP. */
export class HttpClientHandler {
  constructor(private readonly tracer: LiveTracer) {}

  /** Makes this the handler for calls in its tracer's spans. */
  register(): void {
    handlers.set(this.tracer, this);
  }

  start(request: OutgoingRequest, parent: LiveSpan | undefined): ClientCall | undefined {
    const { tracer } = this;
    // A tunnel is plumbing; the request that goes through it has its own span.
    if (request.method === 'CONNECT') return undefined;
    // Outside any trace, such headers are no stale copy: the caller chose a trace, as tests do.
    if (!parent && tracer.traceHeaders.some((name) => request.header(name) !== undefined)) {
      return undefined;
    }

    const span = tracer.createSpan(request.method, 'CLIENT', parent);
    if (span.data) span.tag('http.method', request.method).tag('http.path', pathOf(request.target));
    const headers: [string, string][] = [];
    tracer.writeHeaders(span, (name, value) => headers.push([name, value]));

    return {
      headers,
      replaces: tracer.traceHeaders,
      connected({ remoteAddress, remotePort }) {
        if (span.data && remoteAddress)
          span.remoteEndpoint({ ip: remoteAddress, port: remotePort });
      },
      responded(status) {
        span.tag('http.status_code', status);
        if (status >= MIN_ERROR_STATUS) span.error(String(status));
        span.finish();
      },
      failed: (error) => span.error(error).finish(),
    };
  }
}
