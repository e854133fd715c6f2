import type { Diagnostics } from '../core/diagnostics.js';
import { describeError } from '../core/errors.js';
import type { DropCause, SpanCounts } from '../core/metrics.js';
import { TooLarge, type Answer } from './transport.js';

export interface ReporterLabel {
  /** Its name in `tracer.metrics()`. */
  readonly name: string;
  /** The branch of the options that sets it up, for log lines that name a cure. */
  readonly key: string;
}

/** Counts what becomes of one reporter's spans, and tells the user of each kind of trouble once. */
export class Ledger {
  finished = 0;
  sent = 0;
  readonly #droppedBy: SpanCounts['droppedBy'] = {};
  readonly #said = new Set<string>();
  #isDown = false;

  constructor(
    private readonly key: string,
    private readonly target: string,
    private readonly diagnostics: Diagnostics,
  ) {}

  delivered(count: number, answer: Answer | undefined): void {
    const rejected = Math.min(answer?.rejected ?? 0, count);
    this.sent += count - rejected;
    if (rejected > 0) this.refused(rejected, answer?.reason || 'it gave no reason');
    if (this.#isDown) this.diagnostics.info(`Spans reach ${this.target} again.`);
    this.#isDown = false;
  }

  unreachable(error: unknown): void {
    if (this.#isDown) return;
    this.#isDown = true;
    this.diagnostics.warn(
      `Cannot send spans to ${this.target}: ${describeError(error)}. They are kept and retried ` +
        `while the queue has room. Check the address, or set ${this.key}.enabled to false.`,
    );
  }

  refused(count: number, error: unknown): void {
    const cause = error instanceof TooLarge ? 'tooLarge' : 'rejected';
    this.drop(cause, count, `${this.target} refused them: ${describeError(error)}`);
  }

  split(error: unknown): void {
    this.#warnOnce(
      'split',
      `A message was too large for ${this.target}: ${describeError(error)}. Such messages are ` +
        `sent again in halves. Lower ${this.key}.messageMaxBytes to save those requests.`,
    );
  }

  drop(cause: DropCause, count: number, reason = this.#reasonFor(cause)): void {
    if (count === 0) return;
    this.#droppedBy[cause] = (this.#droppedBy[cause] ?? 0) + count;
    if (reason === undefined) return;
    this.#warnOnce(cause, `Dropped spans: ${reason}. tracer.metrics() counts them as "${cause}".`);
  }

  counts(queued: number, inFlight: number): SpanCounts {
    const droppedBy = { ...this.#droppedBy };
    const dropped = Object.values(droppedBy).reduce((sum, count) => sum + count, 0);
    return { finished: this.finished, sent: this.sent, queued, inFlight, dropped, droppedBy };
  }

  #warnOnce(topic: string, message: string): void {
    if (!this.#said.has(topic)) this.diagnostics.warn(message);
    this.#said.add(topic);
  }

  /** Filtering is what the user asked for, and a fault has been logged where it happened. */
  #reasonFor(cause: DropCause): string | undefined {
    const { key, target } = this;
    switch (cause) {
      case 'queueFull':
        return `the queue for ${target} is full. Sample less, or raise ${key}.queuedMaxSpans and ${key}.queuedMaxBytes`;
      case 'tooLarge':
        return `one is larger than ${key}.messageMaxBytes. Tag less, or raise that limit`;
      case 'closed':
        return `the app closed before they reached ${target}. ${key}.closeTimeout sets how long it waits`;
      default:
        return undefined;
    }
  }
}
