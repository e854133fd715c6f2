import { databaseErrorText } from './database-errors.js';
import { LIMITS } from './limits.js';
import { toText, truncate } from './text.js';

const TRAILING_PUNCTUATION = /["')\],.;]{1,4}$/;

/** A readable, bounded line for anything that can be thrown, with the secrets of URLs removed. */
export function describeError(error: unknown): string {
  return withoutUrlSecrets(truncate(messageOf(error), LIMITS.valueLength));
}

function messageOf(error: unknown, depth = 0): string {
  if (typeof error !== 'object' || error === null) return toText(error) || String(error) || 'error';
  try {
    const withoutValues = databaseErrorText(error);
    if (withoutValues) return withoutValues;
    const { message, errors } = error as { message?: unknown; errors?: unknown };
    if (typeof message === 'string' && message !== '') return message;
    // Node reports a failed connection to a dual-stack host as an AggregateError with no message.
    if (Array.isArray(errors) && errors.length > 0 && depth === 0) {
      const firstFew = errors.slice(0, 4) as unknown[];
      return firstFew.map((cause) => messageOf(cause, 1)).join('; ');
    }
    return message === '' ? error.constructor.name : toText(error) || 'error';
  } catch {
    return 'error';
  }
}

/** Removes user, password, query and fragment from each URL or path in `text`. */
export function withoutUrlSecrets(text: string): string {
  return text.replace(/\S+/g, (word) => withoutQuery(withoutUserInfo(word)));
}

function withoutQuery(word: string): string {
  const start = word.search(/[?#]/);
  if (start < 0) return word;
  const followsPath = word.lastIndexOf('/', start) >= 0;
  const closing = TRAILING_PUNCTUATION.exec(word)?.[0] ?? '';
  const hasContent = start < word.length - closing.length - 1;
  const isQuery = word.includes('=', start) || (followsPath && word[start] === '?');
  return hasContent && isQuery ? word.slice(0, start) + closing : word;
}

function withoutUserInfo(word: string): string {
  return word.replace(/:\/\/[^/?#]*@/g, '://');
}
