import type { EventEmitter } from 'node:events';
import { runInScope, type Scope } from '../core/scope.js';

type Emit = (event: string | symbol, ...args: unknown[]) => boolean;

/** Sees an emitter's events without being a listener, which would change what Node does with them. */
export interface EventObserver {
  before?(event: string | symbol, value: unknown): void;
  after?(event: string | symbol): void;
}

/** Makes all listeners of `emitter` run in `scope`, whichever socket or timer wakes it. */
export function bindEmitter(emitter: EventEmitter, scope: Scope, observer?: EventObserver): void {
  const { emit } = emitter as { emit: Emit };
  function emitInScope(this: EventEmitter, event: string | symbol, ...args: unknown[]): boolean {
    observer?.before?.(event, args[0]);
    try {
      // Most events of a request have no listener, and entering a scope costs more than they do.
      // An injected request may be a stand-in that cannot count them.
      const listeners = (emitter as Partial<EventEmitter>).listenerCount?.(event);
      const isHeard = event === 'error' || listeners !== 0;
      if (!isHeard) return emit.call(this, event, ...args);
      return runInScope(scope, () => emit.call(this, event, ...args));
    } finally {
      observer?.after?.(event);
    }
  }
  emitter.emit = emitInScope;
}
