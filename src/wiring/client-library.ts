import { realpathSync } from 'node:fs';
import Module from 'node:module';
import { resolve } from 'node:path';

/**
 * Loads an optional peer from the app's own packages. By a name that is known only at run time, so
 * that a bundler neither looks for the package nor includes it.
 */
export function loadClientLibrary(name: string, neededBy: string): unknown {
  for (const origin of appLocations()) {
    const load = Module.createRequire(origin);
    // Apart from loading, so that a fault inside the library is not taken for its absence.
    if (pathIfFound(() => load.resolve(name))) return load(name);
  }
  throw new Error(`${neededBy} needs the package ${name}. Install it: npm install ${name}`);
}

/** Under a process manager the entry script is that tool's, but the working folder is the app's. */
function appLocations(): string[] {
  const script = process.argv[1];
  const inWorkingFolder = resolve('package.json');
  if (script === undefined) return [inWorkingFolder];
  return [pathIfFound(() => realpathSync(script)) ?? resolve(script), inWorkingFolder];
}

function pathIfFound(find: () => string): string | undefined {
  try {
    return find();
  } catch {
    return undefined;
  }
}
