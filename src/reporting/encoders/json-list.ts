import type { Encoder } from '../transport.js';

/** `items` with the one-byte `separator` between each two, and `open` and `close` around them. */
export function joined(items: readonly Buffer[], separator: string, open = '', close = ''): Buffer {
  const size = items.reduce((sum, item) => sum + item.length, Math.max(items.length - 1, 0));
  const message = Buffer.allocUnsafe(Buffer.byteLength(open + close) + size);
  let at = message.write(open);
  items.forEach((item, index) => {
    if (index > 0) message[at++] = separator.charCodeAt(0);
    message.set(item, at);
    at += item.length;
  });
  if (close) message.write(close, at);
  return message;
}

/** The framing of a message that is a JSON array of spans. */
export const jsonList: Omit<Encoder, 'encode'> = {
  contentType: 'application/json',
  messageSize: (count, bytes) => bytes + Math.max(count - 1, 0) + 2,
  separator: ',',
  join: (spans) => joined(spans, ',', '[', ']'),
};

/** The same JSON with one span a line, which is what log shippers read. */
export function asLines(json: Encoder): Encoder {
  return { ...json, separator: '\n', join: (spans) => joined(spans, '\n') };
}
