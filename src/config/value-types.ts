import * as v from 'valibot';
import type { SpanHandler } from '../core/span.js';

// Each schema's message says what is allowed; validate.ts adds the key and the value.

const MS_PER_UNIT: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000 };
const DURATION = /^(\d+(?:\.\d+)?) ?(ms|s|m|h)$/;
const LONGEST_DURATION_MS = 86_400_000;

type Schema<Input, Output = Input> = v.GenericSchema<Input, Output>;

export const flag: Schema<boolean> = v.boolean('true or false');

export function numberFrom(min: number, max = Number.MAX_SAFE_INTEGER): Schema<number> {
  const allowed = `a number ${rangeText(min, max)}`;
  return v.pipe(v.number(allowed), v.minValue(min, allowed), v.maxValue(max, allowed));
}

export function integerFrom(min: number, max = Number.MAX_SAFE_INTEGER): Schema<number> {
  const allowed = `a whole number ${rangeText(min, max)}`;
  const whole = v.integer<number, string>(allowed);
  return v.pipe(v.number(allowed), whole, v.minValue(min, allowed), v.maxValue(max, allowed));
}

function rangeText(min: number, max: number): string {
  return max === Number.MAX_SAFE_INTEGER ? `of ${min} or more` : `from ${min} to ${max}`;
}

export function oneOf<const T extends readonly string[]>(values: T): Schema<T[number]> {
  return v.picklist(values, `one of ${values.join(', ')}`);
}

/** A list, of which a single item may stand alone. */
export function listOf<I, O>(item: Schema<I, O>): Schema<I | readonly I[], O[]> {
  const asList = v.transform((value: unknown) => (Array.isArray(value) ? value : [value]) as I[]);
  return v.pipe(v.unknown(), asList, v.array(item)) as Schema<I | readonly I[], O[]>;
}

const A_DURATION = 'a duration from 1 ms to 24 h: milliseconds, or text such as 500ms or 2s';

export const duration: Schema<number | string, number> = v.pipe(
  v.union([v.number(), v.string()], A_DURATION),
  v.check((value) => toMillis(value) >= 1 && toMillis(value) <= LONGEST_DURATION_MS, A_DURATION),
  v.transform(toMillis),
);

function toMillis(value: number | string): number {
  if (typeof value === 'number') return value;
  const [, amount, unit = ''] = DURATION.exec(value) ?? [];
  return Number(amount) * (MS_PER_UNIT[unit] ?? NaN);
}

const A_NAME = 'a name of up to 255 characters, without commas or control characters';

/** Commas and line breaks would break the `[service,…]` layout of text logs. */
export const serviceName: Schema<string> = v.pipe(
  v.string(A_NAME),
  v.trim(),
  v.regex(/^[^,\p{Cc}]{1,255}$/u, A_NAME),
);

const A_URL = 'an http:// or https:// URL';

export const httpUrl: Schema<string> = v.pipe(
  v.string(A_URL),
  v.check((text) => /^https?:\/\//i.test(text) && URL.canParse(text), A_URL),
);

export function callback<F>(): Schema<F> {
  return v.custom<F>((value) => typeof value === 'function', 'a function');
}

/** Checked but not copied: a handler may be a provider whose methods need their `this`. */
export const spanHandler: Schema<SpanHandler> = v.custom<SpanHandler>((value) => {
  if (typeof value !== 'object' || value === null) return false;
  const methods = ['begin', 'end', 'abandon'].map((name): unknown => Reflect.get(value, name));
  const given = methods.filter((method) => method !== undefined);
  return given.length > 0 && given.every((method) => typeof method === 'function');
}, 'an object with a begin, end or abandon method');
