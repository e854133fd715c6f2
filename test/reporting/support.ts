import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished } from 'vitest';
import { watchedList } from '../support/servers.js';
import { SPAN_ID, startTestTracing, TRACE_ID } from '../support/tracing.js';

/** Longer than any test, so that whatever happens sooner has another cause. */
export const NEVER = '1h';

/** A tracer that reports to `baseUrl`, and whose flushes outlast a busy machine. */
export function reportingTo(baseUrl, zipkin = {}, options = {}) {
  return startTestTracing({ zipkin: { baseUrl, closeTimeout: '20s', ...zipkin }, ...options });
}

export function finishSpans(tracer, count, tags = {}) {
  for (let index = 0; index < count; index++) tracer.startSpan(`s${index}`, { tags }).finish();
}

export const namesOf = (spans) => spans.map((span) => span.name);
export const numbered = (count) => Array.from({ length: count }, (_, index) => `s${index}`);

export function expectToAddUp({ finished, sent, queued, inFlight, dropped, droppedBy }) {
  expect(sent + queued + inFlight + dropped).toBe(finished);
  expect(Object.values(droppedBy).reduce((sum, count) => sum + count, 0)).toBe(dropped);
}

export function spanData(fields = {}, context = {}) {
  return {
    context: { traceId: TRACE_ID, spanId: SPAN_ID, sampled: true, ...context },
    name: 'work',
    timestamp: 1_700_000_000_000_001,
    duration: 250,
    localEndpoint: { serviceName: 'shop' },
    tags: {},
    annotations: [],
    ...fields,
  };
}

export const appPath = (name) => fileURLToPath(new URL(`apps/${name}`, import.meta.url));

/** Runs a script in its own process, with `options` as JSON in its first argument. */
export function runApp(script, options, { args = [], ...spawnOptions } = {}) {
  const child = spawn(process.execPath, [script, JSON.stringify(options), ...args], spawnOptions);
  onTestFinished(() => void child.kill('SIGKILL'));
  const lines = watchedList();
  for (const input of [child.stdout, child.stderr]) {
    createInterface({ input }).on('line', lines.add);
  }
  const exited = once(child, 'close').then(([code, signal]) => ({ code, signal }));
  return {
    child,
    exited,
    lines: lines.items,
    async line(pattern) {
      const found = lines.until((all) => all.some((line) => pattern.test(line)));
      await Promise.race([found, exited]);
      const line = lines.items.find((each) => pattern.test(each));
      if (line === undefined) throw new Error(`No ${pattern} in:\n${lines.items.join('\n')}`);
      return line;
    },
  };
}
