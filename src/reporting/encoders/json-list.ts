import type { Encoder } from '../transport.js';

const [OPEN, COMMA, CLOSE] = Buffer.from('[,]') as unknown as [number, number, number];

/** The framing of a message that is a JSON array of spans. */
export const jsonList: Omit<Encoder, 'encode'> = {
  contentType: 'application/json',

  messageSize: (count, bytes) => bytes + Math.max(count - 1, 0) + 2,

  join(spans) {
    const bytes = spans.reduce((sum, span) => sum + span.length, 0);
    const message = Buffer.allocUnsafe(jsonList.messageSize(spans.length, bytes));
    let offset = 1;
    for (const span of spans) {
      message.set(span, offset);
      offset += span.length;
      message[offset++] = COMMA;
    }
    message[0] = OPEN;
    message[message.length - 1] = CLOSE;
    return message;
  },
};
