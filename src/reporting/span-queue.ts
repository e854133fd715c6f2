import type { Encoder } from './transport.js';

/** Encoded spans that wait to be sent, oldest first. */
export class SpanQueue {
  #spans: Buffer[] = [];
  #bytes = 0;

  get length(): number {
    return this.#spans.length;
  }

  get bytes(): number {
    return this.#bytes;
  }

  push(span: Buffer): void {
    this.#spans.push(span);
    this.#bytes += span.length;
  }

  /** Takes the oldest spans that fit in one message. */
  takeBatch(encoder: Encoder, maxBytes: number, maxCount = Infinity): Buffer[] {
    let count = 0;
    let bytes = 0;
    for (const span of this.#spans) {
      if (count === maxCount) break;
      if (encoder.messageSize(count + 1, bytes + span.length) > maxBytes) break;
      count++;
      bytes += span.length;
    }
    this.#bytes -= bytes;
    return this.#spans.splice(0, count);
  }

  /** Returns a batch that could not be sent to the front. */
  putBack(batch: readonly Buffer[]): void {
    this.#spans = batch.concat(this.#spans);
    this.#bytes += sizeOf(batch);
  }

  /** Empties the queue, and gives the number of spans that it held. */
  clear(): number {
    this.#bytes = 0;
    return this.#spans.splice(0).length;
  }
}

export function sizeOf(spans: readonly Buffer[]): number {
  return spans.reduce((bytes, span) => bytes + span.length, 0);
}
