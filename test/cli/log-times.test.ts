import { describe, expect, test } from 'vitest';
import { findTime, timeOfValue } from '../../src/cli/logs/time.js';

describe('times', () => {
  const NEST_FORMAT = {
    year: 'numeric',
    hour: 'numeric',
    minute: 'numeric',
    second: 'numeric',
    day: '2-digit',
    month: '2-digit',
  };
  const LOCALES =
    'en-US en-GB en-AU en-CA en-IN de fr es it nl pl pt-BR ru sv fi da cs hu tr ja zh-CN';

  test.each(LOCALES.split(' '))("Nest's, in the locale %s", (locale) => {
    for (const date of [
      new Date(2026, 1, 3, 0, 5, 6),
      new Date(2026, 11, 19, 12),
      new Date(2026, 0, 2, 21, 30),
    ]) {
      const text = new Intl.DateTimeFormat(locale, NEST_FORMAT).format(date);
      expect(findTime(`[Nest] 41  - ${text}     LOG `)?.millis, text).toBe(date.getTime());
    }
  });

  test('with a zone, and as a number of any unit', () => {
    const millis = Date.UTC(2026, 11, 19, 9);
    const values = [
      '2026-12-19T14:30:00+05:30',
      '2026-12-19 04:00:00 -0500',
      millis / 1000,
      millis,
      `${millis}000`,
      millis * 1e6,
    ];
    expect(values.map((value) => timeOfValue(value).millis)).toEqual(values.map(() => millis));
  });
});
