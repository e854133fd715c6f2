import { checkId, wireText, type IdField } from './wire-span.js';

const [QUOTE, BACKSLASH, ZERO] = [0x22, 0x5c, 0x30];
const CAPACITY = 64 * 1024;
const [REMEMBERED_KEYS, REMEMBERED_KEY_LENGTH] = [256, 64];
const LONGEST_ID = 32;
const WORD = Int32Array.BYTES_PER_ELEMENT;
/** Zipkin takes any body that has this before a quote for v1, and then refuses all of it. */
const V1_MARK = 'yAnnotations';

/** JSON that many spans repeat, in a form that is written four bytes at a time. */
export interface Piece {
  readonly size: number;
  readonly words: readonly number[];
}

export function piece(json: string): Piece {
  const size = Buffer.byteLength(json);
  const padded = Buffer.alloc(Math.ceil(size / WORD) * WORD);
  padded.write(json);
  const words = Array.from({ length: padded.length / WORD }, (_, at) =>
    padded.readInt32LE(at * WORD),
  );
  return { size, words };
}

const COLON = piece(':');
const keys = new Map<string, Piece>();

/** Any value, as a JSON string. */
function quoted(value: unknown): string {
  return JSON.stringify(wireText(value)).replace(/yAnnotations"$/, 'yAnnotation\\u0073"');
}

/**
 * Writes JSON as bytes into a buffer that it uses again and again. Joining strings and converting
 * the result is slower, and makes garbage (`npm run bench -- spans`).
 */
export class JsonWriter {
  #bytes = Buffer.alloc(CAPACITY);
  #words = wordsOf(this.#bytes);
  #length = 0;

  get length(): number {
    return this.#length;
  }

  /** Begins anew, over what `view` has given before. */
  reset(): this {
    this.#length = 0;
    if (this.#bytes.length > CAPACITY) this.#resize(CAPACITY);
    return this;
  }

  put({ size, words }: Piece): this {
    this.#reserve(size + WORD);
    for (let index = 0; index < words.length; index++) {
      this.#words.setInt32(this.#length + index * WORD, words[index] as number, true);
    }
    this.#length += size;
    return this;
  }

  /** The name of a member, and its colon. The first ones seen are remembered, as most repeat. */
  key(name: string): this {
    const known = keys.get(name);
    if (known) return this.put(known);
    const isKept = keys.size < REMEMBERED_KEYS && name.length <= REMEMBERED_KEY_LENGTH;
    if (isKept) keys.set(name, piece(`${quoted(name)}:`));
    return this.string(name).put(COLON);
  }

  /** Any value, as a string. */
  string(value: unknown): this {
    if (typeof value !== 'string' || value.endsWith(V1_MARK)) return this.#escaped(value);
    const bytes = this.#reserve(value.length + 2);
    let at = this.#length;
    bytes[at++] = QUOTE;
    for (let index = 0; index < value.length; index++) {
      const code = value.charCodeAt(index);
      if (code < 0x20 || code > 0x7e || code === QUOTE || code === BACKSLASH) {
        return this.#escaped(value);
      }
      bytes[at++] = code;
    }
    bytes[at++] = QUOTE;
    this.#length = at;
    return this;
  }

  /** An id, as a string. It throws if `value` is none. */
  id(field: IdField, value: unknown): this {
    const bytes = this.#reserve(LONGEST_ID + 2);
    bytes[this.#length++] = QUOTE;
    this.#length += checkId(field, value, bytes, this.#length).length;
    bytes[this.#length++] = QUOTE;
    return this;
  }

  /** A whole number of 0 or more. */
  integer(value: number): this {
    let digits = 1;
    for (let limit = 10; limit <= value; limit *= 10) digits++;
    const bytes = this.#reserve(digits);
    this.#length += digits;
    for (let at = this.#length - 1, rest = value; digits > 0; digits--, at--) {
      const higher = Math.floor(rest / 10);
      bytes[at] = ZERO + (rest - higher * 10);
      rest = higher;
    }
    return this;
  }

  view(): Buffer {
    return this.#bytes.subarray(0, this.#length);
  }

  #escaped(value: unknown): this {
    const json = quoted(value);
    this.#length += this.#reserve(json.length * 3).write(json, this.#length);
    return this;
  }

  #reserve(size: number): Buffer {
    const needed = this.#length + size;
    if (needed > this.#bytes.length) this.#resize(needed * 2);
    return this.#bytes;
  }

  #resize(capacity: number): void {
    this.#bytes = Buffer.concat([this.view()], capacity);
    this.#words = wordsOf(this.#bytes);
  }
}

function wordsOf(bytes: Buffer): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}
