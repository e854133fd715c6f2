import { extentOf, hasFailed, serviceOf, type ZipkinSpan } from './span.js';
import { treeOf } from './tree.js';

/** One row of the trace list. */
export interface TraceSummary {
  readonly traceId: string;
  /** The name of the root span. */
  readonly name?: string;
  readonly start?: number;
  readonly duration?: number;
  readonly spanCount: number;
  readonly services: readonly string[];
  readonly failureCount: number;
  /** The error of the deepest failed span, which is most often the cause of the others. */
  readonly error?: string;
}

/** What the page gets when it asks for the list. */
export interface TraceList {
  readonly traces: readonly TraceSummary[];
  readonly matching: number;
  readonly stored: number;
  readonly evicted: number;
  readonly services: readonly string[];
}

export function summarize(traceId: string, spans: readonly ZipkinSpan[]): TraceSummary {
  const nodes = treeOf(spans);
  const failed = nodes.filter(({ span }) => hasFailed(span)).sort((a, b) => b.depth - a.depth);
  return {
    traceId,
    name: nodes[0]?.span.name,
    ...extentOf(spans),
    spanCount: nodes.length,
    services: [...new Set(nodes.flatMap(({ span }) => serviceOf(span) ?? []))],
    failureCount: failed.length,
    error: failed[0]?.span.tags?.error,
  };
}
