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
  /** The bytes of the encoder's separator, which follows each span. */
  readonly #gap: number;

  constructor(private readonly encoder: Encoder) {
    this.#gap = encoder.separator?.length ?? 0;
  }

  get length(): number {
    return this.#sizes.length;
  }

  get bytes(): number {
    return this.#end - this.#start - this.length * this.#gap;
  }

  /** Adds a copy of `span`. */
  push(span: Buffer): void {
    const size = span.length + this.#gap;
    if (this.#end + size > this.#store.length) this.#makeRoom(size);
    this.#store.set(span, this.#end);
    this.#end += size;
    if (this.encoder.separator) this.#store[this.#end - 1] = this.encoder.separator.charCodeAt(0);
    this.#sizes.push(span.length);
  }

  /** How many of the oldest spans fit in one message. */
  countFitting(maxBytes: number, maxCount = Infinity): number {
    let count = 0;
    let bytes = 0;
    for (const size of this.#sizes) {
      bytes += size;
      if (count === maxCount || this.encoder.messageSize(count + 1, bytes) > maxBytes) break;
      count++;
    }
    return count;
  }

  /** The message of the oldest `count` spans, of which there must be one or more. */
  message(count: number): Buffer {
    const sizes = this.#sizes.slice(0, count);
    const runs = this.encoder.separator === undefined ? sizes : [this.#extent(sizes) - this.#gap];
    let end = this.#start;
    return this.encoder.join(runs.map((size) => this.#store.subarray(end, (end += size))));
  }

  /** Forgets the oldest `count` spans. */
  remove(count: number): void {
    this.#start += this.#extent(this.#sizes.splice(0, count));
    if (this.length > 0) return;
    this.#start = this.#end = 0;
    if (this.#store.length > KEPT_CAPACITY) this.#store = Buffer.alloc(0);
  }

  #extent(sizes: readonly number[]): number {
    return sizes.reduce((sum, size) => sum + size, sizes.length * this.#gap);
  }

  /** Moves the spans to the front, of a larger buffer if they would nearly fill this one. */
  #makeRoom(size: number): void {
    const needed = this.#end - this.#start + size;
    const fits = needed * 1.25 <= this.#store.length;
    const store = fits ? this.#store : Buffer.alloc(Math.max(needed * 2, FIRST_CAPACITY));
    this.#end = this.#store.copy(store, 0, this.#start, this.#end);
    this.#start = 0;
    this.#store = store;
  }
}
