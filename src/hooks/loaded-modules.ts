import Module from 'node:module';
import { clearImmediate, setImmediate } from 'node:timers';
import type { Hooks } from './hooks.js';

/**
 * The exports of each CommonJS file that the app has loaded and whose path matches, with `/` as
 * the separator. This finds every copy of a library, and loads none.
 */
export function loadedModules(path: RegExp): unknown[] {
  const { cache } = Module.createRequire(process.execPath);
  return Object.keys(cache)
    .filter((file) => path.test(file.replaceAll('\\', '/')))
    .map((file): unknown => cache[file]?.exports);
}

/**
 * Attaches to each copy of a library that announces itself in no other way. It looks now, and once
 * more after the app's synchronous start-up, which may load the library later than us.
 */
export function onLoadedModules(
  hooks: Hooks,
  library: string,
  path: RegExp,
  attach: (exported: unknown) => void,
): void {
  const seen = new Set<unknown>();
  const look = (): void =>
    hooks.attempt(library, () => {
      // A file that is still loading has yet to export its function.
      for (const exported of loadedModules(path).filter((each) => typeof each === 'function')) {
        if (seen.has(exported)) continue;
        seen.add(exported);
        attach(exported);
        hooks.attached.add(library);
      }
    });
  look();
  const secondLook = setImmediate(look);
  hooks.onClose(() => clearImmediate(secondLook));
}

/** Whether this file was merged into a bundle, where `loadedModules` cannot see its neighbours. */
export function isBundled(): boolean {
  const prepare = Object.getOwnPropertyDescriptor(Error, 'prepareStackTrace');
  try {
    // Call sites name the file that really runs, whatever a source map says.
    Error.prepareStackTrace = (_error, sites) => sites[0]?.getFileName() ?? '';
    const file = String(new Error().stack);
    return file !== '' && !/loaded-modules\.[jt]s/.test(file);
  } catch {
    return false; // --frozen-intrinsics
  } finally {
    if (prepare) Reflect.defineProperty(Error, 'prepareStackTrace', prepare);
    else Reflect.deleteProperty(Error, 'prepareStackTrace');
  }
}
