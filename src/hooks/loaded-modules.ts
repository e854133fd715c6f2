import Module from 'node:module';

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
