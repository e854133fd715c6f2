// The public names that need no framework.

export { getTracer } from './core/active-tracer.js';
export { Tracer } from './core/tracer.js';
export { ContinueSpan, NewSpan } from './decorators/method-decorators.js';
export { SpanName } from './decorators/span-name.js';
export { SpanTag } from './decorators/span-tag.js';
export {
  alwaysSample,
  neverSample,
  probabilitySampler,
  rateLimitingSampler,
} from './sampling/samplers.js';

export type { SleuthOptions } from './config/options.js';
export type { Carrier, Propagation } from './core/carrier.js';
export type { Sampler } from './core/contexts.js';
export type {
  HttpRequest,
  HttpRequestParser,
  HttpResponse,
  HttpResponseParser,
  HttpSampler,
} from './core/http-types.js';
export type { DropCause, SpanCounts, TracerMetrics } from './core/metrics.js';
export type {
  MessagingRequest,
  MessagingSampler,
  RpcRequest,
  RpcSampler,
} from './core/remote-types.js';
export type {
  Annotation,
  Endpoint,
  ExtractedContext,
  Span,
  SpanContext,
  SpanData,
  SpanHandler,
  SpanKind,
} from './core/span.js';
export type { SpanOptions } from './core/tracer.js';
export type { ContinueSpanOptions, NewSpanOptions } from './decorators/method-decorators.js';
export type { SpanTagOptions, TagValueResolver } from './decorators/span-tag.js';
export type { SpanSender } from './reporting/senders/custom.js';
