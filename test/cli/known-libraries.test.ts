import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { INTEGRATIONS } from '../../src/cli/doctor/known-libraries.js';
import { validateOptions } from '../../src/config/validate.js';

const options = new Set(INTEGRATIONS.flatMap(({ option }) => option ?? []));

test('the doctor knows every integration that the manual lists, and no other', () => {
  const manual = readFileSync(new URL('../../docs/integrations.md', import.meta.url), 'utf8');
  const switches = [...manual.matchAll(/^\|[^|]*\|[^|]*\| `([\w.]+\.enabled)`/gm)].map(
    ([, key]) => key,
  );
  expect(options).toEqual(new Set(switches));
});

test.each([...options])('%s is an option', (option) => {
  expect(validateOptions({})).toHaveProperty(option, expect.any(Boolean));
});
