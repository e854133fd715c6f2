/** Milliseconds, or a number with a unit: `'500ms'`, `'2s'`, `'1m'`. */
export type Duration = number | `${number}${'ms' | 's' | 'm' | 'h'}`;

/** Where spans go. */
export interface ReportingOptions {
  /** Reporting to Zipkin. */
  zipkin?: ZipkinOptions;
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
