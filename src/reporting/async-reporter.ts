// From node:timers and not the globals, which an app's tests may have replaced with fakes.
import { clearTimeout, setTimeout } from 'node:timers';
import type { Diagnostics } from '../core/diagnostics.js';
import type { DropCause, SpanCounts } from '../core/metrics.js';
import type { Reporter } from '../core/pipeline.js';
import { untraced } from '../core/scope.js';
import type { SpanData } from '../core/span.js';
import { Ledger } from './ledger.js';
import { sizeOf, SpanQueue } from './span-queue.js';
import { Refusal, type Encoder, type Sender } from './transport.js';

const FIRST_RETRY_MS = 100;
const LONGEST_RETRY_MS = 5000;

export interface QueueSettings {
  readonly queuedMaxSpans: number;
  readonly queuedMaxBytes: number;
  readonly messageMaxBytes: number;
  /** How long a span may wait for others to share its message, in milliseconds. */
  readonly messageTimeout: number;
  readonly closeTimeout: number;
}

/** A flush that waits until `settled` spans have left the queue. */
interface Waiter {
  readonly settled: number;
  release(): void;
}

/**
 * Encodes each span as it finishes, and sends them in batches, one message at a time. It holds the
 * process open only while a flush is waiting.
 */
export class AsyncReporter implements Reporter {
  readonly #queue = new SpanQueue();
  readonly #ledger: Ledger;
  readonly #waiters = new Set<Waiter>();
  #inFlight: readonly Buffer[] = [];
  #inFlightBytes = 0;
  /** Spans that were queued, and have since been sent or given up. */
  #settled = 0;
  #failures = 0;
  #timer: NodeJS.Timeout | undefined;
  #timerDelay = Infinity;
  #closed = false;

  constructor(
    readonly name: string,
    private readonly encoder: Encoder,
    private readonly sender: Sender,
    private readonly settings: QueueSettings,
    private readonly diagnostics: Diagnostics,
  ) {
    this.#ledger = new Ledger(name, sender.target, diagnostics);
  }

  report(span: SpanData): void {
    if (this.#closed) return this.countDropped('closed');
    if (this.#pending >= this.settings.queuedMaxSpans) return this.countDropped('queueFull');
    const encoded = this.diagnostics.guard(
      'Encoding a span',
      () => this.encoder.encode(span),
      'The span is dropped. Check what the span handlers put into it.',
    );
    if (!encoded) return this.countDropped('fault');
    if (this.encoder.messageSize(1, encoded.length) > this.settings.messageMaxBytes) {
      return this.countDropped('tooLarge');
    }
    if (this.#queue.bytes + this.#inFlightBytes + encoded.length > this.settings.queuedMaxBytes) {
      return this.countDropped('queueFull');
    }

    this.#ledger.finished++;
    this.#queue.push(encoded);
    if (this.#failures === 0) this.#scheduleNext();
  }

  countDropped(cause: DropCause): void {
    this.#ledger.finished++;
    this.#ledger.drop(cause, 1);
  }

  counts(): SpanCounts {
    return this.#ledger.counts(this.#queue.length, this.#inFlight.length);
  }

  flush(): Promise<void> {
    if (this.#pending === 0) return Promise.resolve();
    return new Promise((resolve) => {
      const waiter: Waiter = {
        settled: this.#settled + this.#pending,
        release: () => {
          clearTimeout(deadline);
          this.#waiters.delete(waiter);
          resolve();
        },
      };
      const deadline = setTimeout(() => waiter.release(), this.settings.closeTimeout);
      this.#waiters.add(waiter);
      this.#sendIn(0);
    });
  }

  async close(): Promise<void> {
    await this.flush();
    this.#closed = true;
    clearTimeout(this.#timer);
    this.#ledger.drop('closed', this.#queue.clear() + this.#inFlight.length);
    this.#inFlight = [];
    for (const waiter of this.#waiters) waiter.release();
    this.diagnostics.guard(`Closing the ${this.name} sender`, () => this.sender.close());
  }

  get #pending(): number {
    return this.#queue.length + this.#inFlight.length;
  }

  #scheduleNext(): void {
    const { messageMaxBytes, queuedMaxBytes, queuedMaxSpans, messageTimeout } = this.settings;
    const { length, bytes } = this.#queue;
    if (length === 0) return;
    // Sending at half the bounds leaves room for what finishes while the message is under way.
    const isFull = length * 2 >= queuedMaxSpans || bytes * 2 >= queuedMaxBytes;
    const isDue = isFull || bytes >= messageMaxBytes || this.#waiters.size > 0;
    this.#sendIn(isDue ? 0 : messageTimeout);
  }

  /** Sets the timer, unless a send is under way or a timer as short is running. */
  #sendIn(delay: number): void {
    if (this.#inFlight.length > 0 || this.#timerDelay <= delay) return;
    clearTimeout(this.#timer);
    this.#timerDelay = delay;
    this.#timer = untraced(() => setTimeout(() => void this.#sendBatch(), delay).unref());
  }

  async #sendBatch(): Promise<void> {
    this.#timerDelay = Infinity;
    const batch = this.#queue.takeBatch(this.encoder, this.settings.messageMaxBytes);
    if (batch.length === 0) return;
    this.#inFlight = batch;
    this.#inFlightBytes = sizeOf(batch);

    let failure: { error: unknown } | undefined;
    try {
      await this.sender.send(this.encoder.join(batch));
    } catch (error) {
      failure = { error };
    }
    if (this.#closed) return;
    this.#inFlight = [];
    this.#inFlightBytes = 0;

    if (!failure) this.#ledger.delivered(batch.length);
    else if (failure.error instanceof Refusal) this.#ledger.refused(batch.length, failure.error);
    else return this.#retryLater(batch, failure.error);

    this.#failures = 0;
    this.#settled += batch.length;
    for (const waiter of this.#waiters) if (waiter.settled <= this.#settled) waiter.release();
    this.#scheduleNext();
  }

  #retryLater(batch: readonly Buffer[], error: unknown): void {
    this.#queue.putBack(batch);
    this.#ledger.unreachable(error);
    // With no collector at all, as on a laptop, no shutdown should wait for one.
    if (this.#ledger.sent === 0 && (error as { code?: unknown } | null)?.code === 'ECONNREFUSED') {
      for (const waiter of this.#waiters) waiter.release();
    }
    const backoff = FIRST_RETRY_MS * 2 ** this.#failures++;
    const longest = this.#waiters.size > 0 ? 2 * FIRST_RETRY_MS : LONGEST_RETRY_MS;
    this.#sendIn(Math.min(backoff, longest) * (0.5 + Math.random() / 2));
  }
}
