import { randomFillSync } from 'node:crypto';

const ZERO_ID = '0000000000000000';
const [ZERO, NINE, A, F] = [0x30, 0x39, 0x61, 0x66];

// One call to the random source serves 512 ids, and one conversion to hex serves 16. No more, since
// an id that is kept keeps the string that it was sliced from.
const HEX_RUN_BYTES = 128;
const pool = Buffer.alloc(4096);
let poolUsed = pool.length;
let hexRun = '';
let hexUsed = 0;

function randomHex(digits: number): string {
  if (hexUsed + digits > hexRun.length) {
    hexRun = nextHexRun();
    hexUsed = 0;
  }
  return hexRun.slice(hexUsed, (hexUsed += digits));
}

/** Random digits, no sixteen of which in a row are zero. */
function nextHexRun(): string {
  if (poolUsed === pool.length) {
    randomFillSync(pool);
    poolUsed = 0;
  }
  const run = pool.toString('hex', poolUsed, (poolUsed += HEX_RUN_BYTES));
  return run.includes(ZERO_ID) ? nextHexRun() : run;
}

export function newSpanId(): string {
  return randomHex(16);
}

let epoch = { seconds: -1, hex: '' };

/** A 128-bit id that starts with the epoch seconds, which AWS X-Ray demands of a trace id. */
export function widenToTraceId(lowHalf: string): string {
  const seconds = Math.floor(Date.now() / 1000) >>> 0;
  if (seconds !== epoch.seconds) {
    epoch = { seconds, hex: seconds.toString(16).padStart(8, '0') };
  }
  return epoch.hex + randomHex(8) + lowHalf;
}

/** Lower-case hex digits, not all zero. A regular expression shows in `npm run bench -- spans`. */
export function isId(text: unknown, maxLength: number): text is string {
  if (typeof text !== 'string' || text.length > maxLength) return false;
  let isZero = true;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code < ZERO || code > F || (code > NINE && code < A)) return false;
    if (code !== ZERO) isZero = false;
  }
  return !isZero;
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
