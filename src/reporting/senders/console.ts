import type { Sender } from '../transport.js';

const ignore = (): void => undefined;

/** Prints each message, and waits until standard output has taken it. */
export const consoleSender: Sender = {
  target: 'standard output',
  send: (message) =>
    new Promise((resolve, reject) => {
      if (message.length === 0) return resolve(undefined);
      const { stdout } = process;
      stdout.write(`${message.toString()}\n`, (error) => {
        if (!error) return resolve(undefined);
        // The same error follows as an event, which would end the process if no one listened.
        stdout.off('error', ignore).once('error', ignore);
        reject(error);
      });
    }),
  close: ignore,
};
