import console from 'node:console';
import type { Sender } from '../transport.js';

/** Prints each message. Through `console`, which survives a standard output that has closed. */
export const consoleSender: Sender = {
  target: 'standard output',
  send(message) {
    console.log('%s', message.toString());
    return Promise.resolve(undefined);
  },
  close: () => undefined,
};
