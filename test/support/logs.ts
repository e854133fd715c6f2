import { Writable } from 'node:stream';
import { onTestFinished, vi } from 'vitest';
import { watchedList } from './servers.js';

/** A destination for JSON loggers. */
export function logSink() {
  const raw = watchedList();
  const stream = new Writable({
    write(chunk, _encoding, done) {
      raw.add(String(chunk));
      done();
    },
  });
  const lines = () => raw.items.map((line) => JSON.parse(line));
  const waitForLines = (count) => raw.until((all) => all.length >= count).then(lines);
  return { stream, raw: raw.items, lines, waitForLines };
}

/** What is written to standard output until the test ends. */
export function captureStdout() {
  const written = [];
  const spy = vi.spyOn(process.stdout, 'write').mockImplementation((text) => written.push(text));
  onTestFinished(() => spy.mockRestore());
  return written;
}

/** The fields that a log line in `span` should have. */
export function fieldsOf({ context: { traceId, spanId, sampled } }, service = 'shop') {
  return { service, traceId, spanId, sampled };
}
