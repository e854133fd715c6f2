import { setImmediate, setTimeout } from 'node:timers/promises';
import { inspect } from 'node:util';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { getTracer } from '../../src/index.js';
import { gate, SPAN_ID, startTestTracing, TRACE_ID } from '../support/tracing.js';

describe('the life of a span', () => {
  it('reports a finished span once, with its name, kind, tags and annotations', () => {
    const { tracer, recorder } = startTestTracing();
    const span = tracer.startSpan('draft', { kind: 'PRODUCER', tags: { a: 1 } });
    span.name('send').tag('b', true).annotate('queued').remoteEndpoint({ serviceName: 'broker' });
    span.finish();
    span.tag('late', 1).finish();
    span.flush();

    expect(recorder.spans).toHaveLength(1);
    expect(recorder.spans[0]).toMatchObject({
      name: 'send',
      kind: 'PRODUCER',
      annotations: [{ value: 'queued' }],
      localEndpoint: { serviceName: 'shop' },
      remoteEndpoint: { serviceName: 'broker' },
    });
    expect({ ...recorder.spans[0].tags }).toEqual({ a: '1', b: 'true' });
  });

  it('reports a flushed span without a duration, and an abandoned one not at all', () => {
    const abandoned = [];
    const handlers = [{ abandon: (span) => abandoned.push(span.name) }];
    const { tracer, recorder } = startTestTracing({ handlers });
    tracer.startSpan('flushed').flush();
    const span = tracer.startSpan('abandoned');
    span.abandon();
    span.finish();

    expect(recorder.spans).toMatchObject([{ name: 'flushed', duration: undefined }]);
    expect(abandoned).toEqual(['abandoned']);
  });

  it('finishes a span at the end of a using block', () => {
    const { tracer, recorder } = startTestTracing();
    {
      using span = tracer.startSpan('scoped');
      span.tag('in', 'block');
      expect(recorder.spans).toEqual([]);
    }
    expect(recorder.tree()).toBe('scoped');
  });

  it('lets an explicit error tag win over a recorded error', () => {
    const { tracer, recorder } = startTestTracing();
    tracer.startSpan('a').tag('error', 'mine').error(new Error('thrown')).finish();
    expect(recorder.tree()).toBe('a ! mine');
  });

  it('does not print the tracer when a span is logged', () => {
    const { tracer } = startTestTracing();
    expect(inspect(tracer.startSpan('a'), { depth: 9 })).not.toContain('Tracer');
  });
});

describe('parents and scope', () => {
  it('nests spans across awaits, and leaves no scope behind', async () => {
    const { tracer, recorder } = startTestTracing();
    const result = await tracer.trace('outer', async (outer) => {
      await setImmediate();
      await tracer.trace('inner', () => setImmediate());
      expect(tracer.currentSpan()).toBe(outer);
      return 7;
    });

    expect(result).toBe(7);
    expect(tracer.currentSpan()).toBeUndefined();
    expect(recorder.tree()).toBe('outer\n  inner');
  });

  it('keeps interleaved traces apart', async () => {
    const { tracer, recorder } = startTestTracing();
    const { open, opened } = gate();
    const runs = ['a', 'b'].map((name) =>
      tracer.trace(name, () => opened.then(() => tracer.trace(`${name} child`, () => {}))),
    );
    open();
    await Promise.all(runs);
    expect(recorder.tree()).toBe('a\n  a child\nb\n  b child');
  });

  it('makes a started span current only inside withSpan, where it can be continued', () => {
    const { tracer, recorder } = startTestTracing();
    const span = tracer.startSpan('long');
    expect(tracer.currentSpan()).toBeUndefined();
    tracer.withSpan(span, () => {
      tracer.currentSpan().tag('step', 1);
      expect(tracer.withSpan(null, () => tracer.currentSpan())).toBeUndefined();
    });
    expect(recorder.spans).toEqual([]);
    span.finish();
    expect(recorder.spans[0].tags.step).toBe('1');
  });

  it('takes an explicit parent over the current span, and null for a new trace', () => {
    const { tracer, recorder } = startTestTracing();
    const chosen = tracer.startSpan('chosen');
    tracer.trace('current', () => {
      tracer.trace('child', { parent: chosen }, () => {});
      tracer.trace('fresh', { parent: null }, () => {});
    });
    chosen.finish();
    expect(recorder.tree()).toBe('chosen\n  child\ncurrent\nfresh');
  });

  it('starts a new trace for a made-up parent whose ids are unusable', () => {
    const { tracer } = startTestTracing();
    const good = tracer.startSpan('a', { parent: { traceId: TRACE_ID, spanId: SPAN_ID } });
    const bad = tracer.startSpan('a', { parent: { traceId: '"}]', spanId: SPAN_ID } });
    expect(good.context).toMatchObject({ traceId: TRACE_ID, parentId: SPAN_ID });
    expect(bad.context.traceId).toMatch(/^[0-9a-f]{32}$/);
    expect(bad.context.parentId).toBeUndefined();
  });

  it('keeps two apps in one process apart', () => {
    const [first, second] = ['first', 'second'].map((serviceName) =>
      startTestTracing({ serviceName }),
    );
    first.tracer.trace('in first', () => getTracer().trace('child', () => {}));
    getTracer().trace('outside', () => {});
    expect(first.recorder.tree()).toBe('in first\n  child');
    expect(second.recorder.tree()).toBe('outside');
  });

  it('gives a tracer before boot that does nothing, and traces once an app runs', async () => {
    const early = getTracer();
    expect(early.trace('unseen', (span) => span.tag('a', 1).context.sampled)).toBe(false);
    expect(early.inject({})).toEqual({});
    expect(early.metrics().finished).toBe(0);

    const { recorder, close } = startTestTracing();
    early.trace('seen', () => {});
    await close();
    early.trace('unseen', () => {});
    expect(recorder.tree()).toBe('seen');
  });
});

describe('ids and time', () => {
  it('makes 128-bit ids that end in the root span id, and 64-bit ones on request', () => {
    const wide = startTestTracing().tracer.startSpan('a').context;
    const narrow = startTestTracing({ traceId128: false }).tracer.startSpan('a').context;
    expect(wide.traceId).toMatch(new RegExp(`^[0-9a-f]{16}${wide.spanId}$`));
    expect(narrow.traceId).toMatch(/^[0-9a-f]{16}$/);
  });

  it('does not repeat an id across refills of the random pool', () => {
    const { tracer } = startTestTracing({ sampler: { rate: 0 } });
    const ids = Array.from({ length: 5000 }, () => tracer.startSpan('a').context.spanId);
    expect(new Set(ids).size).toBe(5000);
    expect(ids.every((id) => /^[0-9a-f]{16}$/.test(id))).toBe(true);
  });

  it('stamps whole epoch microseconds, and gives the shortest span a duration', () => {
    const { tracer, recorder } = startTestTracing();
    const before = Date.now();
    for (let i = 0; i < 200; i++) tracer.startSpan('a').finish();
    for (const { timestamp, duration } of recorder.spans) {
      expect(Number.isInteger(timestamp) && Number.isInteger(duration) && duration >= 1).toBe(true);
      expect(timestamp / 1000).toBeGreaterThan(before - 5);
      expect(timestamp / 1000).toBeLessThan(Date.now() + 5);
    }
    expect(recorder.spans.some(({ timestamp }) => timestamp % 1000 !== 0)).toBe(true);
  });

  it('bends no trace when the wall clock jumps back, and moves the next one', async () => {
    const { tracer, recorder } = startTestTracing();
    const hourAgo = Date.now() - 3_600_000;
    onTestFinished(() => vi.restoreAllMocks());
    await tracer.trace('parent', async () => {
      vi.spyOn(Date, 'now').mockReturnValue(hourAgo);
      await tracer.trace('child', () => setTimeout(2));
    });
    tracer.trace('next', () => {});

    const [child, parent, next] = recorder.spans;
    expect(child.timestamp).toBeGreaterThanOrEqual(parent.timestamp);
    expect(child.duration).toBeGreaterThan(1);
    expect(child.timestamp + child.duration).toBeLessThanOrEqual(
      parent.timestamp + parent.duration,
    );
    expect(next.timestamp).toBeLessThan(parent.timestamp - 3_000_000_000);
  });
});

describe('limits', () => {
  it('bounds tags, annotations, values and names, says so once, and still takes the error', () => {
    const { tracer, recorder, warnings } = startTestTracing();
    const span = tracer.startSpan('n'.repeat(80)).tag('long', '😀'.repeat(5000).slice(0, 9999));
    for (let i = 0; i < 500; i++) span.tag(`key ${i}`, i).annotate('event');
    span.tag('key 0', 'rewritten').error('boom').finish();

    const [{ name, tags, annotations }] = recorder.spans;
    expect(name).toHaveLength(50);
    expect(Object.keys(tags)).toHaveLength(129);
    expect(tags).toMatchObject({ 'key 0': 'rewritten', error: 'boom', long: '😀'.repeat(2048) });
    expect(annotations).toHaveLength(128);
    expect(warnings).toEqual([
      expect.stringContaining('128 tags'),
      expect.stringContaining('128 annotations'),
    ]);
    expect(tracer.metrics().faults).toBe(500 - 127 + 500 - 128);
  });

  it('counts a tag once, however often it is rewritten', () => {
    const { tracer, recorder } = startTestTracing();
    const span = tracer.startSpan('a').tag('error', 'boom');
    for (let i = 0; i < 500; i++) span.tag('attempt', i);
    for (let i = 0; i < 500; i++) span.tag(`key ${i}`, i);
    span.finish();
    expect(Object.keys(recorder.spans[0].tags)).toHaveLength(129);
    expect(recorder.spans[0].tags).toMatchObject({ attempt: '499', 'key 126': '126' });
  });

  it('treats __proto__ as a tag like any other', () => {
    const { tracer, recorder } = startTestTracing();
    tracer.startSpan('a').tag('__proto__', 'x').finish();
    expect(Object.entries(recorder.spans[0].tags)).toEqual([['__proto__', 'x']]);
  });
});

describe('localEndpoint', () => {
  it('takes the host and port that are set', () => {
    const { tracer, recorder } = startTestTracing({
      localEndpoint: { host: '192.0.2.7', port: 8080 },
    });
    tracer.trace('a', () => {});
    expect(recorder.spans[0].localEndpoint).toEqual({
      serviceName: 'shop',
      ip: '192.0.2.7',
      port: 8080,
    });
  });

  it('is named by zipkin.service.name ahead of serviceName', () => {
    const { tracer, recorder } = startTestTracing({
      zipkin: { enabled: false, service: { name: 'till' } },
    });
    tracer.trace('a', () => {});
    expect(recorder.spans[0].localEndpoint.serviceName).toBe('till');
  });
});
