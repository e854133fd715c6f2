import type { LiveSpan } from '../core/live-span.js';
import { isObject } from '../hooks/patch.js';
import { jsonMembers, withLogFields, type LogEntry, type LogFields } from './log-fields.js';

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
  return withLogFields(missingMembers, line) ?? '';
}

function missingMembers(fields: LogFields, span: LiveSpan | undefined, line: PinoLine): string {
  for (const key of fields.keys) {
    if (hasKey(line, key)) return jsonMembers(withoutOwnKeys(fields.entries(span), line));
  }
  return fields.json(span);
}

function withoutOwnKeys(entries: LogEntry[], line: PinoLine): LogEntry[] {
  return entries.filter(([key]) => !hasKey(line, key));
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
