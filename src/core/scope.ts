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

/**
 * `runInScope` for the path of every request, where the closures would be a good part of what
 * tracing allocates (`npm run bench -- local`).
 */
export function applyInScope<Args extends unknown[], T>(
  scope: Scope,
  fn: (...args: Args) => T,
  self: unknown,
  args: Args,
): T {
  return storage.run(scope, Reflect.apply, fn, self, args) as T;
}

/** Runs the tracer's own work, so that it makes no spans and keeps no request alive. */
export function untraced<T>(fn: () => T): T {
  return storage.run(null, fn);
}
