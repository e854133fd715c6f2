import type { Sampler } from '../core/contexts.js';
import type { SpanHandler } from '../core/span.js';
import type { PropagationType } from '../propagation/formats.js';

/** Milliseconds, or a number with a unit: `'500ms'`, `'2s'`, `'1m'`. */
export type Duration = number | `${number}${'ms' | 's' | 'm' | 'h'}`;

/** Everything that can be set. docs/configuration.md is the reference. */
export interface SleuthOptions {
  /** `false` hooks nothing, and leaves `Tracer` and the decorators as no-ops. Default `true`. */
  enabled?: boolean;
  /** The name in traces and logs. Default: the name in the app's package.json. */
  serviceName?: string;
  /** Whether new trace ids have 128 bits, and not 64. Default `true`. */
  traceId128?: boolean;
  /** Whether a server span shares the span id of its B3 caller. Default `false`. */
  supportsJoin?: boolean;
  /** `'hyphenated'` names the span of `findOrder` `find-order`, as Sleuth does. */
  spanNaming?: 'as-written' | 'hyphenated';
  /** They see each sampled span in this order, and may edit or drop it. */
  handlers?: readonly SpanHandler[];
  /** Which traces that start here are recorded. A caller's decision always wins. */
  sampler?: SamplerOptions;
  /** How a trace travels in headers. */
  propagation?: PropagationOptions;
  /** HTTP, incoming and outgoing. */
  web?: WebOptions;
  /** Reporting to Zipkin. */
  zipkin?: ZipkinOptions;
}

/** `custom` wins over `probability`, and that over `rate`. */
export interface SamplerOptions {
  /** Traces a second. Default 10. */
  rate?: number;
  /** The share of traces, from 0 to 1. */
  probability?: number;
  /** Your own decision. If it throws, `probability` or `rate` decides. */
  custom?: Sampler;
}

/** The options under `propagation`. */
export interface PropagationOptions {
  /** All are written, and the first valid one is read. Default `['B3', 'W3C']`. */
  type?: PropagationType | readonly PropagationType[];
  /**
   * Whether traces that start here set the W3C random flag. Default `false`, since Spring Cloud
   * Sleuth reads the flags `03` as unsampled. An incoming flag is always passed on.
   */
  w3cRandomFlag?: boolean;
}

/** The options under `web`. */
export interface WebOptions {
  /** Whether incoming requests get spans. Default `true`. */
  enabled?: boolean;
  /** The lowest status that fails a server span. Default 500. */
  minErrorStatus?: number;
  /** Outgoing requests. */
  client?: {
    /** Whether they get spans and headers. Default `true`. */
    enabled?: boolean;
  };
}

/** The options under `zipkin`. */
export interface ZipkinOptions {
  /** `false` sends nothing; ids still reach logs and headers. Default `true`. */
  enabled?: boolean;
  /** Default `http://localhost:9411`. */
  baseUrl?: string;
  /** Sleuth's way to name the service. It wins over `serviceName`. */
  service?: { name?: string };
  /** The most spans that wait to be sent. Default 10,000. */
  queuedMaxSpans?: number;
  /** The most encoded bytes that wait to be sent. Default 16 MiB. */
  queuedMaxBytes?: number;
  /** The largest message. Default 500,000 bytes. */
  messageMaxBytes?: number;
  /** How long a span waits for others to share its message. Default 1 s. */
  messageTimeout?: Duration;
  /** How long a flush or a shutdown waits for delivery. Default 1 s. */
  closeTimeout?: Duration;
  /** How long one message may take before it is tried again. Default 10 s. */
  requestTimeout?: Duration;
}
