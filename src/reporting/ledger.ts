import type { Diagnostics } from '../core/diagnostics.js';
import { describeError } from '../core/errors.js';
import type { DropCause, SpanCounts } from '../core/metrics.js';

/** Counts what becomes of one reporter's spans, and tells the user of each kind of trouble once. */
export class Ledger {
  finished = 0;
  sent = 0;
  readonly #droppedBy: SpanCounts['droppedBy'] = {};
  #isDown = false;

  constructor(
    private readonly name: string,
    private readonly target: string,
    private readonly diagnostics: Diagnostics,
  ) {}

  delivered(count: number): void {
    this.sent += count;
    if (this.#isDown) this.diagnostics.info(`Spans reach ${this.target} again.`);
    this.#isDown = false;
  }

  unreachable(error: unknown): void {
    if (this.#isDown) return;
    this.#isDown = true;
    this.diagnostics.warn(
      `Cannot send spans to ${this.target}: ${describeError(error)}. They are kept and retried ` +
        `while the queue has room. Check the address, or set ${this.name}.enabled to false.`,
    );
  }

  refused(count: number, error: unknown): void {
    this.drop('rejected', count, `${this.target} refused them: ${describeError(error)}`);
  }

  drop(cause: DropCause, count: number, reason = this.#reasonFor(cause)): void {
    if (count === 0) return;
    const isFirst = this.#droppedBy[cause] === undefined;
    this.#droppedBy[cause] = (this.#droppedBy[cause] ?? 0) + count;
    if (!isFirst || reason === undefined) return;
    this.diagnostics.warn(`Dropped spans: ${reason}. tracer.metrics() counts them as "${cause}".`);
  }

  counts(queued: number, inFlight: number): SpanCounts {
    const droppedBy = { ...this.#droppedBy };
    const dropped = Object.values(droppedBy).reduce((sum, count) => sum + count, 0);
    return { finished: this.finished, sent: this.sent, queued, inFlight, dropped, droppedBy };
  }

  /** Filtering is what the user asked for, and a fault has been logged where it happened. */
  #reasonFor(cause: DropCause): string | undefined {
    const { name, target } = this;
    switch (cause) {
      case 'queueFull':
        return `the queue for ${target} is full. Sample less, or raise ${name}.queuedMaxSpans and ${name}.queuedMaxBytes`;
      case 'tooLarge':
        return `one is larger than ${name}.messageMaxBytes. Tag less, or raise that limit`;
      case 'closed':
        return `the app closed before they reached ${target}. ${name}.closeTimeout sets how long it waits`;
      default:
        return undefined;
    }
  }
}
