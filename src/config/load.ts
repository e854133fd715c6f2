import type { Settings } from './schema.js';
import { validateOptions } from './validate.js';

/** Where settings are looked for besides code. Each is the process's own unless it is given. */
export interface Surroundings {
  readonly env?: Readonly<Record<string, string | undefined>>;
  readonly cwd?: string;
}

export interface LoadedSettings {
  readonly settings: Settings;
  /** For the caller to log at boot. */
  readonly warnings: string[];
  /** For each dotted option that was set: `code`, a variable's name, or `file:line`. */
  readonly sources: Record<string, string>;
}

export function loadSettings(
  codeOptions: unknown,
  _surroundings: Surroundings = {},
): LoadedSettings {
  return { settings: validateOptions(codeOptions ?? {}), warnings: [], sources: {} };
}
