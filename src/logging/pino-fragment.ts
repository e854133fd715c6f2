import { isObject } from '../hooks/patch.js';
import { jsonMembers, withLogFields } from './log-fields.js';

/** The parts of a pino line that could already hold one of our keys. */
export interface PinoLine {
  readonly logger: object;
  /** The logger's bindings, as pino keeps them: JSON members, each after a comma. */
  readonly bindings: string;
  /** The logged object, unless pino puts it under a `nestedKey`. */
  readonly logged: unknown;
}

const parsedBindings = new WeakMap<object, { bindings: string; members: object }>();

/** The JSON members to add to a line. A key that the app sets itself is left to the app. */
export function pinoFragment(line: PinoLine): string {
  const fragment = withLogFields((fields, span) => {
    if (!fields.keys.some((key) => hasKey(line, key))) return fields.json(span);
    return jsonMembers(fields.entries(span).filter(([key]) => !hasKey(line, key)));
  });
  return fragment ?? '';
}

function hasKey(line: PinoLine, key: string): boolean {
  const { logged, bindings } = line;
  if (isObject(logged) && Object.hasOwn(logged, key) && Reflect.get(logged, key) !== undefined) {
    return true;
  }
  // The text alone is no proof: `?traceId=x` shows up nested in pino-http's bindings.
  return bindings.includes(key) && Object.hasOwn(topLevelMembers(line), key);
}

function topLevelMembers({ logger, bindings }: PinoLine): object {
  let parsed = parsedBindings.get(logger);
  if (parsed?.bindings !== bindings) {
    parsed = { bindings, members: JSON.parse(`{${bindings.slice(1)}}`) as object };
    parsedBindings.set(logger, parsed);
  }
  return parsed.members;
}
