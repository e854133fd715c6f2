import { wireText } from './wire-span.js';

const [QUOTE, BACKSLASH, ZERO] = [0x22, 0x5c, 0x30];
const CAPACITY = 64 * 1024;
/** Zipkin takes any body that has this before a quote for v1, and then refuses all of it. */
const V1_MARK = 'yAnnotations';

/**
 * Writes JSON as bytes into a buffer that it uses again and again. Joining strings and converting
 * the result takes several times as long (`npm run bench -- spans`).
 */
export class JsonWriter {
  #bytes = Buffer.alloc(CAPACITY);
  #length = 0;

  /** Begins anew, over what `view` has given before. */
  reset(): this {
    if (this.#bytes.length > CAPACITY) this.#bytes = Buffer.alloc(CAPACITY);
    this.#length = 0;
    return this;
  }

  /** ASCII that needs no escapes. */
  raw(text: string): this {
    const bytes = this.#reserve(text.length);
    let at = this.#length;
    for (let index = 0; index < text.length; index++) bytes[at++] = text.charCodeAt(index);
    this.#length = at;
    return this;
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
    const json = JSON.stringify(wireText(value)).replace(/yAnnotations"$/, 'yAnnotation\\u0073"');
    this.#length += this.#reserve(json.length * 3).write(json, this.#length);
    return this;
  }

  #reserve(size: number): Buffer {
    const needed = this.#length + size;
    if (needed > this.#bytes.length) this.#bytes = Buffer.concat([this.view()], needed * 2);
    return this.#bytes;
  }
}
