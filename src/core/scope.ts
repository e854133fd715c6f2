import { AsyncLocalStorage } from 'node:async_hooks';
import type { LiveSpan } from './live-span.js';
import { processWide } from './process-wide.js';

/** The current span; `undefined` outside any trace; `null` in work that must never be traced. */
export type Scope = LiveSpan | undefined | null;

const storage = processWide('scope', () => new AsyncLocalStorage<Scope>());

export function currentScope(): Scope {
  return storage.getStore();
}

export function currentSpan(): LiveSpan | undefined {
  return storage.getStore() ?? undefined;
}

export function runInScope<T>(scope: Scope, fn: () => T): T {
  return storage.run(scope, fn);
}

/** Runs the tracer's own work, so that it makes no spans and keeps no request alive. */
export function untraced<T>(fn: () => T): T {
  return storage.run(null, fn);
}
