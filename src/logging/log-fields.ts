import { activeTracer, perTracer } from '../core/active-tracer.js';
import type { LiveSpan } from '../core/live-span.js';
import type { LiveTracer } from '../core/live-tracer.js';
import { currentScope } from '../core/scope.js';

const byTracer = perTracer<LogFields>('log-fields');

/** What one app adds to its log lines, in the form that each kind of logger takes. */
export class LogFields {
  /** The keys that a JSON line can get. */
  readonly keys: readonly string[] = ['service', 'traceId', 'spanId', 'sampled'];
  readonly #serviceJson: string;

  constructor(private readonly serviceName: string) {
    this.#serviceJson = `,"service":${JSON.stringify(serviceName)}`;
  }

  register(tracer: LiveTracer): void {
    byTracer.set(tracer, this);
  }

  object(span: LiveSpan | undefined): Record<string, unknown> {
    if (!span) return { service: this.serviceName };
    const { traceId, spanId, sampled } = span.context;
    return { service: this.serviceName, traceId, spanId, sampled };
  }

  /** The members of `object(span)` as JSON, each after a comma. */
  json(span: LiveSpan | undefined): string {
    if (!span) return this.#serviceJson;
    const { traceId, spanId, sampled } = span.context;
    return `${this.#serviceJson},"traceId":"${traceId}","spanId":"${spanId}","sampled":${sampled}`;
  }

  /** `[service,traceId,spanId,sampled]`, with empty places outside a span. */
  text(span: LiveSpan | undefined): string {
    if (!span) return `[${this.serviceName},,,]`;
    const { traceId, spanId, sampled } = span.context;
    return `[${this.serviceName},${traceId},${spanId},${sampled}]`;
  }
}

/** Calls `render` with the fields and span of the line being logged, if an app is running. */
export function withLogFields<T>(
  render: (fields: LogFields, span: LiveSpan | undefined) => T,
): T | undefined {
  const scope = currentScope();
  const tracer = activeTracer(scope);
  const fields = tracer && byTracer.get(tracer);
  if (!fields) return undefined;
  try {
    return render(fields, scope ?? undefined);
  } catch (error) {
    tracer.diagnostics.fault('Adding trace ids to a log line', error, 'It is written without.');
    return undefined;
  }
}
