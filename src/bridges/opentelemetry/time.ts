import { performance } from 'node:perf_hooks';
import { types } from 'node:util';

/** Epoch microseconds for an OpenTelemetry `TimeInput`; `undefined` for anything else. */
export function toMicros(time: unknown): number | undefined {
  if (types.isDate(time)) return time.getTime() * 1000;
  if (Array.isArray(time)) return Number(time[0]) * 1e6 + Math.floor(Number(time[1]) / 1000);
  if (typeof time !== 'number') return undefined;
  // A number is epoch milliseconds, or a reading of performance.now().
  const isRelative = time <= performance.now();
  return Math.floor((isRelative ? performance.timeOrigin + time : time) * 1000);
}
