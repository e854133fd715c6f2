import type { Diagnostics } from '../../core/diagnostics.js';
import { describeError } from '../../core/errors.js';
import { Refusal, untilAborted, type Sender } from '../transport.js';

/** Places that are all as good for a message. */
export interface Destinations {
  readonly target: string;
  /** Asked before each message. It gives at least one address. */
  addresses(): Promise<readonly string[]> | readonly string[];
  senderFor(address: string): Sender;
}

/** Stays with one address until it fails, and then tries each of the others in turn. */
export function failoverSender(destinations: Destinations, diagnostics: Diagnostics): Sender {
  // One connection at a time, however many addresses discovery comes up with.
  let open: { address: string; sender: Sender } | undefined;
  let preferred: string | undefined;
  let hasWarned = false;

  function senderFor(address: string): Sender {
    if (open?.address !== address) {
      open?.sender.close();
      open = { address, sender: destinations.senderFor(address) };
    }
    return open.sender;
  }

  return {
    target: destinations.target,
    async send(message, signal) {
      const listed = await untilAborted(signal, Promise.resolve(destinations.addresses()));
      const first = Math.max(listed.indexOf(preferred ?? ''), 0);
      const addresses = [...listed.slice(first), ...listed.slice(0, first)];
      let failure: { error: unknown; target: string } | undefined;

      for (const [index, address] of addresses.entries()) {
        const sender = senderFor(address);
        try {
          const answer = await untilAborted(signal, sender.send(message, signal));
          preferred = address;
          if (failure && !hasWarned) {
            hasWarned = true;
            const cause = `${failure.target} failed: ${describeError(failure.error)}`;
            diagnostics.warn(`${cause}. Spans go to ${sender.target} in its place.`);
          }
          return answer;
        } catch (error) {
          if (error instanceof Refusal) throw error;
          preferred = addresses[(index + 1) % addresses.length];
          failure = { error, target: sender.target };
          if (signal.aborted) break;
        }
      }
      throw failure?.error;
    },
    close: () => open?.sender.close(),
  };
}
