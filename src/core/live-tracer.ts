import { readerOf, removeHeaders, writerOf } from './carrier.js';
import type { Carrier, HeaderReader, HeaderWriter, Propagation } from './carrier.js';
import { clockOrigin, nowMicros } from './clock.js';
import { childContext, localRootContext, sanitize } from './contexts.js';
import type { IdPolicy, Sampler } from './contexts.js';
import type { Diagnostics } from './diagnostics.js';
import { LIMITS } from './limits.js';
import { isLiveSpan, LiveSpan } from './live-span.js';
import { summarize, type TracerMetrics } from './metrics.js';
import type { Pipeline } from './pipeline.js';
import { finishing, runTraced } from './run-traced.js';
import { currentSpan, runInScope } from './scope.js';
import type { Endpoint, ExtractedContext, Span, SpanContext, SpanData, SpanKind } from './span.js';
import { toText } from './text.js';
import type { SpanOptions, Tracer } from './tracer.js';

const NO_PARENT: ExtractedContext = Object.freeze({});

export interface TracerParts {
  readonly localEndpoint: Endpoint;
  readonly ids: IdPolicy;
  readonly sampler: Sampler;
  readonly propagation: Propagation;
  readonly pipeline: Pipeline;
  readonly diagnostics: Diagnostics;
}

/** The tracer of one running app. What `Tracer` does not declare is for instrumentation. */
export class LiveTracer implements Tracer {
  readonly #parts: TracerParts;

  constructor(parts: TracerParts) {
    this.#parts = parts;
  }

  get diagnostics(): Diagnostics {
    return this.#parts.diagnostics;
  }

  get pipeline(): Pipeline {
    return this.#parts.pipeline;
  }

  /** The names of the headers that carry a trace. */
  get traceHeaders(): readonly string[] {
    return this.#parts.propagation.headers;
  }

  trace<T>(name: string, ...rest: [(span: Span) => T] | [SpanOptions, (span: Span) => T]): T {
    const [options, fn] = rest.length === 1 ? [undefined, rest[0]] : rest;
    return runTraced(() => finishing(this.startSpan(name, options)), fn);
  }

  startSpan(name: string, options?: SpanOptions): LiveSpan {
    const parent = options?.parent === undefined ? currentSpan() : options.parent;
    const span = this.createSpan(
      toText(name, LIMITS.nameLength),
      options?.kind,
      !parent || isLiveSpan(parent) ? (parent ?? undefined) : sanitize(parent as ExtractedContext),
    );
    const tags = options?.tags;
    if (tags && span.data) for (const key of Object.keys(tags)) span.tag(key, tags[key]);
    return span;
  }

  currentSpan(): LiveSpan | undefined {
    return currentSpan();
  }

  withSpan<T>(span: Span | null | undefined, fn: () => T): T {
    return runInScope(isLiveSpan(span) ? span : undefined, fn);
  }

  inject<T extends Carrier>(carrier: T, span: Span | undefined = currentSpan()): T {
    if (!isLiveSpan(span)) return carrier;
    this.diagnostics.guard('tracer.inject', () => {
      removeHeaders(carrier, this.traceHeaders);
      this.writeHeaders(span, writerOf(carrier));
    });
    return carrier;
  }

  extract(carrier: Carrier | null | undefined): ExtractedContext {
    if (!carrier) return NO_PARENT;
    const read = (): ExtractedContext => this.readHeaders(readerOf(carrier));
    return this.diagnostics.guard('tracer.extract', read) ?? NO_PARENT;
  }

  async flush(): Promise<void> {
    await Promise.all(this.pipeline.reporters.map((reporter) => reporter.flush()));
  }

  metrics(): TracerMetrics {
    const counts = this.pipeline.reporters.map((each) => [each.name, each.counts()] as const);
    return summarize(Object.fromEntries(counts), this.diagnostics.faults);
  }

  readHeaders(read: HeaderReader): ExtractedContext {
    return this.#parts.propagation.extract(read) ?? NO_PARENT;
  }

  writeHeaders(span: LiveSpan, write: HeaderWriter): void {
    this.#parts.propagation.inject(span.context, write);
  }

  /** Starts a span from trusted input: the name is not cut, and the parent is not checked. */
  createSpan(
    name: string,
    kind: SpanKind | undefined,
    parent: LiveSpan | ExtractedContext = NO_PARENT,
  ): LiveSpan {
    if (isLiveSpan(parent)) {
      // Once the parent has ended, a long-lived scope must not hold its children to an old clock.
      const origin = parent.data ? parent.clockOrigin : undefined;
      return this.#start(name, kind, childContext(parent.context), origin);
    }
    const { sampler, ids } = this.#parts;
    return this.#start(name, kind, localRootContext(parent, kind === 'SERVER', sampler, ids));
  }

  #start(
    name: string,
    kind: SpanKind | undefined,
    context: SpanContext,
    inheritedOrigin?: number,
  ): LiveSpan {
    if (!context.sampled) return new LiveSpan(this, context, 0, undefined);
    const origin = inheritedOrigin ?? clockOrigin();
    const data: SpanData = {
      context,
      name,
      kind,
      timestamp: nowMicros(origin),
      duration: undefined,
      localEndpoint: this.#parts.localEndpoint,
      remoteEndpoint: undefined,
      tags: Object.create(null) as Record<string, string>,
      annotations: [],
      error: undefined,
    };
    this.pipeline.begin(data);
    return new LiveSpan(this, context, origin, data);
  }
}
