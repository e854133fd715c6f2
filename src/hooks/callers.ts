import { applyInScope, currentScope, runInScope, type Scope } from '../core/scope.js';
import type { Hooks } from './hooks.js';
import type { Method } from './patch.js';

/** `callback`, made to run in `scope` whichever socket or queue calls it. */
export function boundTo(scope: Scope, callback: Method): Method {
  return function (this: unknown, ...args: unknown[]): unknown {
    return applyInScope(scope, callback, this, args);
  };
}

/**
 * Makes a method run outside any trace, so that the sockets, timers and loops that it starts belong
 * to no request. A callback among its arguments still runs in the caller's scope.
 */
export function detachFromCaller(hooks: Hooks, target: unknown, key: string): void {
  hooks.patch(target, key, (original, self, args) => {
    const caller = currentScope();
    const bound = args.map((arg) =>
      typeof arg === 'function' ? boundTo(caller, arg as Method) : arg,
    );
    return runInScope(undefined, () => original.apply(self, bound));
  });
}
