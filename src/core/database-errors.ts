import { processWide } from './process-wide.js';

// A database quotes the offending value in its message, and the error then fails every span on its
// way up. So these errors are known here, where all error tags are made, and not only to the
// database handler. They are told by shape, which TypeORM and mysql2/promise copy to their own.

const pinned = processWide('pinned-errors', () => new WeakMap<object, string>());

const REDIS_REPLY = /^(ReplyError|ErrorReply|SimpleError|BlobError)$/;
const CODE = /^[A-Z\d][A-Z\d_]{1,63}$/;

/** Fixes the text of `error` in spans, since Knex later adds the statement to its message. */
export function pinErrorText(error: object, text: string): void {
  pinned.set(error, text);
}

/** What may be said of a database's error: its code. Gives `undefined` for any other error. */
export function databaseErrorText(error: object): string | undefined {
  const { code, severity, constraint, sqlState, message } = error as Record<string, unknown>;
  const hasCode = typeof code === 'string' && CODE.test(code);
  if (hasCode && typeof severity === 'string' && 'routine' in error) {
    return `SQLSTATE ${code}${typeof constraint === 'string' ? ` (${constraint})` : ''}`;
  }
  if (typeof sqlState === 'string' && 'sqlMessage' in error) {
    return hasCode ? code : `SQLSTATE ${sqlState}`;
  }
  if (typeof message === 'string' && REDIS_REPLY.test(error.constructor?.name ?? '')) {
    return /^[A-Z]{2,24}(?= |$)/.exec(message)?.[0] ?? 'ERR';
  }
  return pinned.get(error);
}
