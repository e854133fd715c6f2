import type { Reporter } from '../core/pipeline.js';
import { processWide } from '../core/process-wide.js';

/** Each open reporter, with the number of spans that it had seen at its last exit flush. */
const watched = processWide('exit-reporters', () => new Map<Reporter, number>());

// One listener for all apps, or a test suite with many would trip Node's leak warning.
const flushAll = processWide('exit-listener', () => (): void => {
  for (const [reporter, seen] of watched) {
    const { finished } = reporter.counts();
    // A flush revives the event loop, and so this event. Only new spans earn another try.
    if (finished === seen) continue;
    watched.set(reporter, finished);
    void reporter.flush();
  }
});

/** Delivers the last spans of a process that ends without closing its app. Returns the undo. */
export function flushOnExit(reporter: Reporter): () => void {
  if (!process.listeners('beforeExit').includes(flushAll)) process.on('beforeExit', flushAll);
  watched.set(reporter, 0);
  return () => {
    watched.delete(reporter);
    if (watched.size === 0) process.off('beforeExit', flushAll);
  };
}
