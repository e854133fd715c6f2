import { headerText, type HeaderReader } from '../../core/carrier.js';
import type { ClientCall } from './handler.js';

/** Names and values in turn, the form in which both node:http and undici can hold headers. */
export type HeaderList = readonly unknown[];

function nameAt(list: HeaderList, index: number): string | undefined {
  return headerText(list[index])?.toLowerCase();
}

export function readerOfList(list: HeaderList): HeaderReader {
  return (anyCase) => {
    const name = anyCase.toLowerCase();
    for (let index = 0; index < list.length; index += 2) {
      if (nameAt(list, index) === name) return headerText(list[index + 1]);
    }
    return undefined;
  };
}

/** A copy of `list` with the call's trace headers in place of any that it had. */
export function withTraceHeaders(list: HeaderList, call: ClientCall): unknown[] {
  const result: unknown[] = [];
  for (let index = 0; index < list.length; index += 2) {
    const name = nameAt(list, index) ?? '';
    const isReplaced = call.headers.has(name) || call.stale.includes(name);
    if (!isReplaced) result.push(list[index], list[index + 1]);
  }
  for (const [name, value] of call.headers) result.push(name, value);
  return result;
}
