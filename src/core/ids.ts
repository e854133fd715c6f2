import { randomFillSync } from 'node:crypto';

const ZERO_ID = '0000000000000000';
const HEX = /^[0-9a-f]+$/;
const NOT_ZERO = /[^0]/;

// One call to the random source serves 512 ids.
const pool = Buffer.alloc(4096);
let used = pool.length;

function randomHex(bytes: number): string {
  if (used + bytes > pool.length) {
    randomFillSync(pool);
    used = 0;
  }
  return pool.toString('hex', used, (used += bytes));
}

export function newSpanId(): string {
  const id = randomHex(8);
  return id === ZERO_ID ? newSpanId() : id;
}

/** A 128-bit id that starts with the epoch seconds, which AWS X-Ray demands of a trace id. */
export function widenToTraceId(lowHalf: string): string {
  const seconds = Math.floor(Date.now() / 1000) >>> 0;
  return seconds.toString(16).padStart(8, '0') + randomHex(4) + lowHalf;
}

function isId(text: unknown, maxLength: number): text is string {
  return (
    typeof text === 'string' && text.length <= maxLength && HEX.test(text) && NOT_ZERO.test(text)
  );
}

/** `text` as 16 digits, or `undefined` unless it is a lower-case, non-zero hex id. */
export function toSpanId(text: unknown): string | undefined {
  return isId(text, 16) ? text.padStart(16, '0') : undefined;
}

/**
 * `text` as 16 or 32 digits, or `undefined` unless it is a lower-case, non-zero hex id. A padded
 * 64-bit id goes back to 16 digits, so that every service logs it alike.
 */
export function toTraceId(text: unknown): string | undefined {
  if (!isId(text, 32)) return undefined;
  const padded = text.padStart(32, '0');
  return padded.startsWith(ZERO_ID) ? padded.slice(16) : padded;
}
