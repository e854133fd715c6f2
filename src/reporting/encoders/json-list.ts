import type { Encoder } from '../transport.js';

const COMMA = Buffer.from(',');

/** `items` with `separator` between each two. */
export function separated(items: readonly Buffer[], separator: Buffer = COMMA): Buffer[] {
  return items.flatMap((item) => [separator, item]).slice(1);
}

/** The framing of a message that is a JSON array of spans. */
export const jsonList: Omit<Encoder, 'encode'> = {
  contentType: 'application/json',
  messageSize: (count, bytes) => bytes + Math.max(count - 1, 0) + 2,
  join: (spans) => Buffer.concat([Buffer.from('['), ...separated(spans), Buffer.from(']')]),
};

/** The same JSON with one span a line, which is what log shippers read. */
export function asLines(json: Encoder): Encoder {
  return { ...json, join: (spans) => Buffer.concat(separated(spans, Buffer.from('\n'))) };
}
