import { inspect } from 'node:util';
import * as v from 'valibot';
import { withoutUrlSecrets } from '../core/errors.js';
import { truncate } from '../core/text.js';
import { findConflicts } from './consistency.js';
import { optionsSchema, type Settings } from './schema.js';

/** Checks the options and fills in the defaults. The error lists every wrong option. */
export function validateOptions(options: unknown): Settings {
  const result = v.safeParse(optionsSchema, options, { abortPipeEarly: true });
  const problems = result.success
    ? findConflicts(result.output).map(
        (c) => `${c.key} has ${show(c.value)}; expected ${c.expected}`,
      )
    : result.issues.map(explain);
  if (result.success && problems.length === 0) return result.output;
  throw new Error(`Invalid nestjs-sleuth options:\n  - ${problems.join('\n  - ')}`);
}

function explain(issue: v.BaseIssue<unknown>): string {
  const key = keyOf(issue.path ?? []);
  const last = issue.path?.at(-1);
  if (last?.origin === 'key') {
    return `${key} (${show(last.value)}) is not an option; expected ${issue.message}`;
  }
  return `${key || 'the options'} is ${show(issue.input)}; expected ${issue.message}`;
}

function keyOf(path: readonly v.IssuePathItem[]): string {
  const steps = path.map(({ key }) => (typeof key === 'number' ? `[${key}]` : `.${String(key)}`));
  return steps.join('').slice(1);
}

function show(value: unknown): string {
  const text = inspect(value, { depth: 0, breakLength: Infinity });
  // A mistyped URL may lack the scheme by which its password would be found.
  return truncate(withoutUrlSecrets(text).replace(/[^\s'/]+:[^\s'/]*@/g, ''), 200);
}
