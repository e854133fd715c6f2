import { resolve } from 'node:path';
import { bindFiles } from './bind-files.js';
import { Binder } from './binder.js';
import { environmentLayers } from './environment.js';
import { readDocuments, type NamedFiles } from './files.js';
import { isObject, type OptionTree } from './option-tree.js';
import { invalidOptions, type Environment } from './property.js';
import type { Settings } from './schema.js';
import { optionsModel, validateOptions } from './validate.js';

/** Where settings are looked for besides code. Each is the process's own unless it is given. */
export interface Surroundings {
  readonly env?: Environment;
  readonly cwd?: string;
}

export interface LoadedSettings {
  readonly settings: Settings;
  /** For the caller to log at boot. */
  readonly warnings: string[];
  /** For each dotted option that was set: `code`, a variable's name, or `file:line`. */
  readonly sources: Record<string, string>;
}

/**
 * Merges code, the environment, profile files and base files, of which the earlier wins. Throws an
 * error that lists every wrong option, and where it was set.
 */
export function loadSettings(
  codeOptions: unknown = {},
  { env = process.env, cwd = process.cwd() }: Surroundings = {},
): LoadedSettings {
  if (!isObject(codeOptions)) {
    const kind = Array.isArray(codeOptions) ? 'a list' : `of type ${typeof codeOptions}`;
    throw invalidOptions([
      `the options are ${codeOptions === null ? 'null' : kind}; expected an object`,
    ]);
  }

  const binder = new Binder(optionsModel);
  const { tree, problems, warnings } = binder;
  tree.set([], codeOptions, { source: 'code' }, {});
  for (const layer of environmentLayers(env)) binder.add(layer);
  bindFiles(binder, readDocuments(resolve(cwd), env, namedFiles(tree)), env);

  const options = tree.toOptions(problems);
  const settings = validateOptions(options, { problems, originOf: (path) => tree.originOf(path) });
  return { settings, warnings, sources: tree.sources() };
}

function namedFiles(tree: OptionTree): NamedFiles | undefined {
  const { configFile } = tree.toOptions([]);
  if (configFile === undefined) return undefined;
  const source = tree.originOf(['configFile'])?.source ?? 'code';
  // `false` names no file. Nor does a wrong value, which is reported with all the others.
  const paths = [configFile]
    .flat()
    .filter((path) => typeof path === 'string')
    .filter(Boolean);
  return { paths, namedBy: source === 'code' ? 'configFile' : source };
}
