import { activeTracer, perTracer } from '../../core/active-tracer.js';
import type { HeaderReader } from '../../core/carrier.js';
import type { HttpRequest } from '../../core/http-types.js';
import type { LiveSpan } from '../../core/live-span.js';
import type { LiveTracer } from '../../core/live-tracer.js';
import type { Scope } from '../../core/scope.js';
import { HttpPolicy, type HttpSettings } from '../http-policy.js';
import { hostMatcher } from './hosts.js';

const MIN_ERROR_STATUS = 400;

export interface HttpClientSettings extends HttpSettings {
  readonly propagateTo?: readonly string[];
  /** Whether a call outside any trace starts one. */
  readonly startsTraces: boolean;
}

/** A traced call. The adapter sends `headers`, and reports the outcome. */
export interface ClientCall {
  /** Values to send, by lower-case name. They take the place of the caller's own. */
  readonly headers: ReadonlyMap<string, string>;
  /** Lower-case names of further headers to leave out, since they would name another span. */
  readonly stale: readonly string[];
  connected(socket: { remoteAddress?: string; remotePort?: number }): void;
  /** Ends the span, at the response's headers: a caller need never read the body. */
  responded(statusCode: number, header: HeaderReader): void;
  failed(error: unknown): void;
}

const handlers = perTracer<HttpClientHandler>('http-client');

/** Starts the span of a call made in `caller`, unless that call is not to be traced. */
export function startClientCall(request: HttpRequest, caller: Scope): ClientCall | undefined {
  const tracer = caller === null ? undefined : activeTracer(caller);
  return tracer?.diagnostics.guard('Starting a client span', () =>
    handlers.get(tracer)?.start(request, caller ?? undefined),
  );
}

/** The tracing policy for outgoing HTTP. */
export class HttpClientHandler {
  readonly #policy: HttpPolicy;
  readonly #propagatesTo: (host: string | undefined) => boolean;

  constructor(
    private readonly tracer: LiveTracer,
    private readonly settings: HttpClientSettings,
  ) {
    this.#policy = new HttpPolicy('web.client', settings, tracer.diagnostics);
    this.#propagatesTo = settings.propagateTo ? hostMatcher(settings.propagateTo) : () => true;
  }

  /** Makes this the handler for calls in its tracer's spans. */
  register(): void {
    handlers.set(this.tracer, this);
  }

  start(request: HttpRequest, parent: LiveSpan | undefined): ClientCall | undefined {
    const { tracer } = this;
    // A tunnel is plumbing; the request that goes through it has its own span.
    if (request.method === 'CONNECT') return undefined;
    if (!parent && !this.#mayStartTrace(request)) return undefined;
    // A skipped call within a trace has no span, and the callee hangs under the caller's.
    if (parent && this.#policy.skips(request)) {
      return { ...this.#headersFor(parent, request), ...NOT_RECORDED };
    }

    const span = this.#policy.startSpan(tracer, 'CLIENT', request, parent);
    if (span.data) this.#policy.parseRequest(request, span);
    return {
      ...this.#headersFor(span, request),
      ...(span.data ? this.#recorderFor(span, request) : NOT_RECORDED),
    };
  }

  #mayStartTrace(request: HttpRequest): boolean {
    // Outside any trace, such headers are no stale copy: the caller has chosen a trace.
    const namesTrace = this.tracer.traceHeaders.some((name) => request.header(name) !== undefined);
    return this.settings.startsTraces && !namesTrace;
  }

  #headersFor(span: LiveSpan, request: HttpRequest): Pick<ClientCall, 'headers' | 'stale'> {
    const headers = new Map<string, string>();
    if (!this.#propagatesTo(request.host)) return { headers, stale: [] };
    const existing: HeaderReader = (name) => request.header(name);
    this.tracer.writeHeaders(span, (name, value) => headers.set(name, value), existing);
    return { headers, stale: this.tracer.traceHeaders };
  }

  #recorderFor(span: LiveSpan, request: HttpRequest): Recorder {
    const end = (statusCode: number | undefined, error: unknown, read: HeaderReader): void => {
      if (!span.data) return;
      const header: HeaderReader = (name) => read(name.toLowerCase());
      this.#policy.parseResponse({ request, statusCode, route: undefined, error, header }, span);
      span.finish();
    };
    return {
      connected({ remoteAddress: ip, remotePort: port }) {
        // The service's name, if a request parser has given one, stays.
        if (ip) span.remoteEndpoint({ ...span.data?.remoteEndpoint, ip, port });
      },
      responded(statusCode, header) {
        span.tag('http.status_code', statusCode);
        if (statusCode >= MIN_ERROR_STATUS) span.error(String(statusCode));
        end(statusCode, undefined, header);
      },
      failed(error) {
        span.error(error);
        end(undefined, error, ignore);
      },
    };
  }
}

type Recorder = Omit<ClientCall, 'headers' | 'stale'>;

const ignore = (): undefined => undefined;
const NOT_RECORDED: Recorder = { connected: ignore, responded: ignore, failed: ignore };
