import { types } from 'node:util';
import { followGenerator } from './follow-generator.js';
import { followObservable, isColdObservable } from './follow-observable.js';
import type { LiveSpan } from './live-span.js';
import { applyInScope, currentScope, runInScope } from './scope.js';

/** One run of traced work. Exactly one of `succeed` and `fail` is called, once. */
export interface Run {
  readonly span: LiveSpan;
  /** Set if neither does anything, which saves an unsampled call the cost of a second promise. */
  readonly isInert?: boolean;
  /** Set for an async function, whose promise needs no search for extras (`npm run bench -- local`). */
  readonly isAsync?: boolean;
  succeed(): void;
  fail(error: unknown): void;
}

/** The run of work that owns `span`. */
export function finishing(span: LiveSpan): Run {
  return { span, succeed: () => span.finish(), fail: (error) => span.error(error).finish() };
}

/**
 * Calls `fn` in the scope of a new run, which ends when the result settles. The caller gets the
 * same kind of result as without tracing, and the same errors.
 */
export function runTraced<T>(begin: () => Run, fn: (span: LiveSpan) => T): T {
  const run = begin();
  return applyTraced(run, begin, fn, undefined, [run.span]);
}

/** `runTraced` for a method, and a run that has begun. `begin` serves further subscribers. */
export function applyTraced<Args extends unknown[], T>(
  run: Run,
  begin: () => Run,
  fn: (...args: Args) => T,
  self: unknown,
  args: Args,
): T {
  let result: T;
  try {
    result = applyInScope(run.span, fn, self, args);
  } catch (error) {
    run.fail(error);
    throw error;
  }

  if (typeof result === 'object' && result !== null) {
    if (types.isPromise(result)) return run.isInert ? result : (followPromise(result, run) as T);
    if (types.isGeneratorObject(result)) return followGenerator(result, run) as T;
    if (isColdObservable(result)) return followObservable(result, run, inThisScope(begin)) as T;
  }
  // Other thenables end up here on purpose: `then` is what executes a Knex or Mongoose query.
  run.succeed();
  return result;
}

function inThisScope(begin: () => Run): () => Run {
  const caller = currentScope();
  return () => runInScope(caller, begin);
}

function followPromise(promise: Promise<unknown>, run: Run): Promise<unknown> {
  if (run.isAsync || isPlainPromise(promise)) {
    // The caller gets the derived promise, so a rejection that it ignores is still unhandled.
    return promise.then(
      (value) => {
        run.succeed();
        return value;
      },
      (error: unknown) => {
        run.fail(error);
        throw error;
      },
    );
  }

  // A promise with extras, such as got's `.json()`, has to be returned itself.
  if (hasNativeThen(promise)) {
    promise.then(
      () => run.succeed(),
      (error: unknown) => run.fail(error),
    );
  } else {
    run.succeed();
  }
  return promise;
}

/** By name too, since Jest runs tests in a realm with its own `Promise`. */
function isPlainPromise(promise: Promise<unknown>): boolean {
  const isNative = promise.constructor === Promise || promise.constructor.name === 'Promise';
  return isNative && Object.getOwnPropertyNames(promise).length === 0;
}

function hasNativeThen(promise: { then: unknown }): boolean {
  return String(promise.then).endsWith('{ [native code] }');
}
