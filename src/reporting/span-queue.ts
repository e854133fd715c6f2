import type { Encoder } from './transport.js';

const FIRST_CAPACITY = 16 * 1024;
/** More than this is only needed in an outage, and is given back after it. */
const KEPT_CAPACITY = 2 * 1024 * 1024;

/**
 * Encoded spans that have not been delivered, oldest first. They lie end to end in one buffer: as
 * objects they would outlive the young generation and swell the heap (`npm run bench -- local`).
 */
export class SpanQueue {
  #store = Buffer.alloc(0);
  #start = 0;
  #end = 0;
  readonly #sizes: number[] = [];

  get length(): number {
    return this.#sizes.length;
  }

  get bytes(): number {
    return this.#end - this.#start;
  }

  /** Adds a copy of `span`. */
  push(span: Buffer): void {
    if (this.#end + span.length > this.#store.length) this.#makeRoom(span.length);
    this.#store.set(span, this.#end);
    this.#end += span.length;
    this.#sizes.push(span.length);
  }

  /** The oldest spans that fit in one message. They are views, good until the queue next changes. */
  nextBatch(encoder: Encoder, maxBytes: number, maxCount = Infinity): Buffer[] {
    const batch: Buffer[] = [];
    let bytes = 0;
    for (const size of this.#sizes) {
      if (batch.length === maxCount) break;
      if (encoder.messageSize(batch.length + 1, bytes + size) > maxBytes) break;
      batch.push(this.#store.subarray(this.#start + bytes, this.#start + bytes + size));
      bytes += size;
    }
    return batch;
  }

  /** Forgets the oldest `count` spans. */
  remove(count: number): void {
    for (const size of this.#sizes.splice(0, count)) this.#start += size;
    if (this.length > 0) return;
    this.#start = this.#end = 0;
    if (this.#store.length > KEPT_CAPACITY) this.#store = Buffer.alloc(0);
  }

  /** Moves the spans to the front, of a larger buffer if they would nearly fill this one. */
  #makeRoom(size: number): void {
    const needed = this.bytes + size;
    const fits = needed * 1.25 <= this.#store.length;
    const store = fits ? this.#store : Buffer.alloc(Math.max(needed * 2, FIRST_CAPACITY));
    this.#end = this.#store.copy(store, 0, this.#start, this.#end);
    this.#start = 0;
    this.#store = store;
  }
}
