import type { Hooks } from '../hooks/hooks.js';
import { onLoadedModules } from '../hooks/loaded-modules.js';
import { withLogFields } from './log-fields.js';

/** Adds the trace to the entries of every winston logger and child, without importing winston. */
export function correlateWinston(hooks: Hooks): void {
  onLoadedModules(hooks, 'winston', /\/winston\/lib\/winston\/logger\.js$/, (Logger) => {
    // `write` and not a format: under backpressure formats run later, in another request's scope.
    hooks.patch((Logger as { prototype: unknown }).prototype, 'write', (write, logger, args) => {
      const [info] = args;
      if (typeof info !== 'object' || info === null) return write.apply(logger, args);
      const entry = withLogFields((fields, span) => {
        const missing = fields
          .entries(span)
          .filter(([key]) => Reflect.get(info, key) === undefined);
        return Object.assign(copyOf(info), Object.fromEntries(missing));
      });
      return write.apply(logger, entry ? args.with(0, entry) : args);
    });
  });
}

/** The entry may be the caller's own object, or an Error, whose message and stack are hidden keys. */
function copyOf(info: object): object {
  const copy = Object.create(Object.getPrototypeOf(info) as object | null) as object;
  for (const key of Reflect.ownKeys(info)) {
    const enumerable = Object.prototype.propertyIsEnumerable.call(info, key);
    const value: unknown = Reflect.get(info, key);
    Object.defineProperty(copy, key, { value, enumerable, writable: true, configurable: true });
  }
  return copy;
}
