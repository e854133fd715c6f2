/** Why a finished span did not reach a back end. */
export type DropCause =
  /** A span handler returned `false`. */
  | 'filtered'
  /** A span handler threw, or left the span in a state that cannot be encoded. */
  | 'fault'
  | 'queueFull'
  /** The span alone is larger than one message. */
  | 'tooLarge'
  /** The back end refused it for good. */
  | 'rejected'
  /** It was still undelivered when the app closed, or finished after that. */
  | 'closed';

/** Counts of spans, where `finished = sent + queued + inFlight + dropped` always holds. */
export interface SpanCounts {
  finished: number;
  sent: number;
  queued: number;
  inFlight: number;
  dropped: number;
  /** `dropped`, by cause. Causes that never occurred are absent. */
  droppedBy: Partial<Record<DropCause, number>>;
}

/** What `sampler.keepErrors` and `sampler.keepSlowerThan` have done. */
export interface KeptCounts {
  /** Unsampled requests that were reported after all. */
  traces: number;
  /** Failed or slow requests beyond `sampler.keepRate`. */
  refusedTraces: number;
  /** Spans of kept requests beyond `sampler.keepMaxSpans`. */
  refusedSpans: number;
}

/** The counts summed over all reporters, so a span counts once for each of them. */
export interface TracerMetrics extends SpanCounts {
  /** The counts of each reporter, by name. */
  reporters: Record<string, SpanCounts>;
  /** How often a callback threw, a hook failed or a span refused data. Each is logged once. */
  faults: number;
  /** All zero unless failed or slow requests are kept. */
  kept: KeptCounts;
}

export function summarize(
  reporters: Record<string, SpanCounts>,
  faults: number,
  kept: KeptCounts = { traces: 0, refusedTraces: 0, refusedSpans: 0 },
): TracerMetrics {
  const total: SpanCounts = {
    finished: 0,
    sent: 0,
    queued: 0,
    inFlight: 0,
    dropped: 0,
    droppedBy: {},
  };
  for (const counts of Object.values(reporters)) {
    for (const key of ['finished', 'sent', 'queued', 'inFlight', 'dropped'] as const) {
      total[key] += counts[key];
    }
    for (const [cause, count] of Object.entries(counts.droppedBy) as [DropCause, number][]) {
      total.droppedBy[cause] = (total.droppedBy[cause] ?? 0) + count;
    }
  }
  return { ...total, reporters, faults, kept: { ...kept } };
}
