import type { EventEmitter } from 'node:events';
import { runInScope, type Scope } from '../core/scope.js';

type Emit = (event: string | symbol, ...args: unknown[]) => boolean;
type CountListeners = (event: string | symbol) => number;

/** Sees an emitter's events without being a listener, which would change what Node does with them. */
export interface EventObserver {
  before?(event: string | symbol, value: unknown): void;
  after?(event: string | symbol): void;
}

/** Makes all listeners of `emitter` run in `scope`, whichever socket or timer wakes it. */
export function bindEmitter(emitter: EventEmitter, scope: Scope, observer?: EventObserver): void {
  // Read now: Express goes on to give each request a shape of its own, on which Node 20 finds a
  // method slowly (`npm run bench -- local`). An injected request may have no `listenerCount`.
  const { emit, listenerCount } = emitter as { emit: Emit; listenerCount?: CountListeners };
  function emitInScope(this: EventEmitter, event: string | symbol, ...args: unknown[]): boolean {
    observer?.before?.(event, args[0]);
    try {
      // Most events of a request have no listener, and entering a scope costs more than they do.
      const isHeard = event === 'error' || listenerCount?.call(emitter, event) !== 0;
      if (!isHeard) return emit.call(this, event, ...args);
      return runInScope(scope, () => emit.call(this, event, ...args));
    } finally {
      observer?.after?.(event);
    }
  }
  emitter.emit = emitInScope;
}
