import { parseArgs, type ParseArgsConfig } from 'node:util';

/** Exit codes, after grep's. */
export const EXIT = { ok: 0, no: 1, trouble: 2 } as const;

/** A mistake in the command line. It is shown with the command's usage. */
export class UsageError extends Error {}

/** Node's `parseArgs`, whose complaints become usage errors. */
export function readArguments<T extends ParseArgsConfig>(
  config: T,
): ReturnType<typeof parseArgs<T>> {
  try {
    return parseArgs(config);
  } catch (error) {
    // What follows the first sentence is advice about `--`, which rarely applies.
    throw new UsageError(`${(error as Error).message.split(/\.\s/)[0]}.`);
  }
}
