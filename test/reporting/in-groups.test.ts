import { describe, expect, it, onTestFinished } from 'vitest';
import { sleuth } from '../../src/express/index.js';
import { startCollector } from '../support/servers.js';
import { expectToAddUp, finishSpans, namesOf, NEVER, numbered, startReceiver } from './support.js';

/** With no span handler, not even a recorder, so that spans wait for the end of the turn. */
function start(options) {
  const { tracer, close } = sleuth({ sampler: { probability: 1 }, ...options });
  onTestFinished(close);
  return { tracer, close };
}

async function reporting(zipkin = {}) {
  const collector = await startCollector();
  const settings = { baseUrl: collector.url, messageTimeout: NEVER, closeTimeout: '20s' };
  return { collector, ...start({ zipkin: { ...settings, ...zipkin } }) };
}

describe.each([1, 63, 64, 65, 200])('%i spans that finish in one turn', (count) => {
  it('are sent in order without being asked for', async () => {
    const { collector, tracer } = await reporting({ messageTimeout: '5ms' });
    finishSpans(tracer, count);

    expect(namesOf(await collector.waitForSpans(count))).toEqual(numbered(count));
  });

  it('are in the counters at once', async () => {
    const { tracer } = await reporting();
    finishSpans(tracer, count);

    expect(tracer.metrics()).toMatchObject({ finished: count, queued: count });
  });

  it('are part of a flush in the same turn', async () => {
    const { collector, tracer } = await reporting();
    finishSpans(tracer, count);
    await tracer.flush();

    expect(namesOf(collector.spans)).toEqual(numbered(count));
  });
});

it('holds the bound of the queue', async () => {
  const { collector, tracer } = await reporting({ queuedMaxSpans: 10 });
  finishSpans(tracer, 100);
  await tracer.flush();

  expect(namesOf(collector.spans)).toEqual(numbered(10));
  expect(tracer.metrics().droppedBy).toEqual({ queueFull: 90 });
});

it('delivers at the close, and counts what finishes after it', async () => {
  const { collector, tracer, close } = await reporting();
  const late = tracer.startSpan('late');
  finishSpans(tracer, 3);
  await close();
  late.finish();

  expect(namesOf(collector.spans)).toEqual(numbered(3));
  expect(tracer.metrics()).toMatchObject({ sent: 3, droppedBy: { closed: 1 } });
  expectToAddUp(tracer.metrics());
});

it('reports an error as it was when its span finished', async () => {
  const receiver = await startReceiver(() => ({ status: 200 }));
  const { tracer } = start({ otlp: { endpoint: receiver.url, protocol: 'http/json' } });
  const error = new Error('as thrown');
  tracer.startSpan('work').error(error).finish();
  Object.assign(error, { message: 'as rewritten', stack: 'as rewritten' });
  await tracer.flush();

  const body = receiver.requests[0].body.toString();
  expect(body).toContain('as thrown');
  expect(body).not.toContain('as rewritten');
});
