import type { Propagation } from '../core/carrier.js';
import type { ExtractedContext } from '../core/span.js';

/** Writes every format, and reads the first valid one. */
export function compositePropagation(formats: readonly Propagation[]): Propagation {
  return {
    headers: [...new Set(formats.flatMap((format) => format.headers))],

    inject(context, write) {
      for (const format of formats) format.inject(context, write);
    },

    extract(read) {
      let found: ExtractedContext | undefined;
      for (const format of formats) {
        const next = format.extract(read);
        if (next) found = found ? complete(found, next) : next;
      }
      return found;
    },
  };
}

/** Adds to the winning format what only a later one can carry. */
function complete(first: ExtractedContext, later: ExtractedContext): ExtractedContext {
  // A bare `b3: 1` beside a traceparent forces sampling of that trace, not of a new one.
  if (!first.traceId) return { ...later, sampled: first.sampled, debug: first.debug };
  if (first.traceId !== later.traceId) return first;
  return {
    ...first,
    // A load balancer's X-Ray header names the trace and no span.
    spanId: first.spanId ?? later.spanId,
    sampled: first.sampled ?? later.sampled,
    debug: first.debug ?? later.debug,
    traceState: first.traceState ?? later.traceState,
    randomTraceId: first.randomTraceId ?? later.randomTraceId,
    awsFields: first.awsFields ?? later.awsFields,
  };
}
