import { applyInScope, currentScope, type Scope } from '../../core/scope.js';
import type { Hooks } from '../../hooks/hooks.js';
import { loadedModules } from '../../hooks/loaded-modules.js';
import { isObject, ownersOf } from '../../hooks/patch.js';

const CALLER = Symbol.for('nestjs-sleuth.caller');
const GLOBAL_DISPATCHERS = ['undici.globalDispatcher.1', 'undici.globalDispatcher.2'];

/**
 * A pool at its connection limit queues calls, and undici 6 and 7 resume them in the scope of
 * whichever call freed the connection. So the caller's scope travels in the dispatch options.
 *
 * undici is never imported here, since that can replace the dispatcher behind global fetch. Call
 * the returned function with each request's class: a new one means a newly loaded copy.
 */
export function keepCallersInPools(hooks: Hooks): (requestClass: object) => void {
  const seen = new WeakSet<object>();

  const patchLoadedCopies = (): void =>
    hooks.attempt("undici's pools", () => {
      for (const base of dispatcherBases()) {
        if (seen.has(base)) continue;
        seen.add(base);
        hooks.patch(base, 'dispatch', (dispatch, self, args) => {
          const [options] = args;
          if (!isObject(options)) return dispatch.apply(self, args);
          if (CALLER in options) {
            return applyInScope(options[CALLER] as Scope, dispatch, self, args);
          }
          args[0] = withCaller(options);
          return dispatch.apply(self, args);
        });
      }
    });

  patchLoadedCopies();
  return (requestClass) => {
    if (seen.has(requestClass)) return;
    seen.add(requestClass);
    patchLoadedCopies();
  };
}

/** A copy, because callers share option objects. */
function withCaller(options: object): object {
  const copy = { ...options, [CALLER]: currentScope() };
  const prototype = Object.getPrototypeOf(options) as object | null;
  return prototype === Object.prototype ? copy : (Object.setPrototypeOf(copy, prototype) as object);
}

/** The prototype that Agent, Pool and Client share, for each copy of undici that can be reached. */
function dispatcherBases(): object[] {
  const fromPackages = loadedModules(/\/undici[^/]*\/lib\/dispatcher\/dispatcher-base\.js$/).map(
    (exported) => (exported as { prototype?: unknown } | undefined)?.prototype,
  );
  // Node's own copy, and one in a bundle, can be reached only through the global dispatcher.
  const fromGlobals = GLOBAL_DISPATCHERS.map((name): unknown =>
    Reflect.get(globalThis, Symbol.for(name)),
  );
  return [...fromPackages, ...fromGlobals]
    .flatMap((dispatcher) => ownersOf(dispatcher, 'dispatch'))
    .filter((owner) => owner.constructor.name.endsWith('DispatcherBase'));
}
