import { channel } from 'node:diagnostics_channel';
import type { Diagnostics } from '../core/diagnostics.js';
import { processWide } from '../core/process-wide.js';
import { patchMethod, type Around, type Undo } from './patch.js';

/** The listeners of each channel, one for each app. They all do the same, so only the newest runs. */
const listeners = processWide('channel-listeners', () => new Map<string, object[]>());

/** All that one app has hooked, so that closing it leaves the process as it was. */
export class Hooks {
  readonly #undos: Undo[] = [];
  #closed = false;
  /** The libraries in use that are traced, for the boot line. */
  readonly attached = new Set<string>();

  constructor(readonly diagnostics: Diagnostics) {}

  /** Runs `attach`. If a library turns out to have another shape, the app goes on without `what`. */
  attempt(what: string, attach: () => void): void {
    const outcome = 'The app runs without it. See docs/limits.md for the supported versions.';
    this.diagnostics.guard(`Attaching to ${what}`, attach, outcome);
  }

  patch<Self>(target: unknown, key: PropertyKey, around: Around<Self>): void {
    this.onClose(patchMethod(target, key, around));
  }

  /** Subscribes to a diagnostics channel, where a throw would be an uncaught exception. */
  listen(name: string, listener: (message: never) => void): void {
    const peers = listeners.get(name) ?? [];
    listeners.set(name, peers);
    const guarded = (message: unknown): void => {
      if (peers.at(-1) !== guarded) return;
      try {
        listener(message as never);
      } catch (error) {
        this.diagnostics.fault(`Handling ${name}`, error);
      }
    };
    const source = channel(name);
    source.subscribe(guarded);
    peers.push(guarded);
    this.onClose(() => {
      source.unsubscribe(guarded);
      peers.splice(peers.indexOf(guarded), 1);
    });
  }

  onClose(undo: Undo): void {
    // A request can still arrive, and lead us to a library, after its app has closed.
    if (this.#closed) undo();
    else this.#undos.push(undo);
  }

  close(): void {
    this.#closed = true;
    for (const undo of this.#undos.splice(0).reverse()) this.diagnostics.guard('Unhooking', undo);
  }
}
