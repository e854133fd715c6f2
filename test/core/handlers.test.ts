import { describe, expect, it } from 'vitest';
import { startCollector } from '../support/servers.js';
import { startTestTracing } from '../support/tracing.js';

describe('span handlers', () => {
  it('run in order, and their edits reach the collector', async () => {
    const collector = await startCollector();
    const handlers = [
      { begin: (span) => (span.tags.region = 'eu'), end: (span) => void (span.name += ' one') },
      { end: (span) => void (span.name += ' two') },
    ];
    const { tracer } = startTestTracing({ handlers, zipkin: { baseUrl: collector.url } });
    tracer.trace('work', () => {});
    await tracer.flush();
    expect(collector.spans).toMatchObject([{ name: 'work one two', tags: { region: 'eu' } }]);
  });

  it('drop a span by returning false, which leaves its children', async () => {
    const collector = await startCollector();
    const handlers = [{ end: (span) => span.name !== 'noise' }];
    const { tracer, recorder } = startTestTracing({ handlers, zipkin: { baseUrl: collector.url } });
    tracer.trace('noise', () => tracer.trace('child', () => {}));
    await tracer.flush();
    expect(recorder.tree()).toBe('child');
    expect(tracer.metrics()).toMatchObject({ finished: 2, sent: 1, droppedBy: { filtered: 1 } });
  });

  it('cost only the span when they throw, with one warning', () => {
    const fail = () => {
      throw new Error('redaction broke');
    };
    const { tracer, recorder, warnings } = startTestTracing({ handlers: [{ end: fail }] });
    expect([1, 2].map((n) => tracer.trace('work', () => n))).toEqual([1, 2]);
    expect(recorder.spans).toEqual([]);
    expect(warnings).toEqual([expect.stringContaining('handlers[0].end failed: redaction broke')]);
    expect(tracer.metrics().faults).toBe(2);
  });

  it('cannot end the process with a rejected promise', async () => {
    const handlers = [{ begin: () => Promise.reject(new Error('late')) }];
    const { tracer, waitForWarnings } = startTestTracing({ handlers });
    tracer.trace('work', () => {});
    expect(await waitForWarnings(1)).toEqual([expect.stringContaining('late')]);
  });

  it('see no unsampled span', () => {
    const { tracer, recorder } = startTestTracing({ sampler: { rate: 0 } });
    tracer.trace('work', () => expect(recorder.unfinished).toEqual([]));
    expect(recorder.spans).toEqual([]);
  });
});

describe('spanFilter', () => {
  const namesLeftBy = (spanFilter) => {
    const { tracer, recorder } = startTestTracing({ spanFilter });
    for (const name of ['poll', 'polling', 'cache get', 'work']) tracer.trace(name, () => {});
    expect(recorder.unfinished).toEqual([]);
    return recorder.spans.map(({ name }) => name);
  };
  const patterns = {
    spanNamePatternsToSkip: 'poll',
    additionalSpanNamePatternsToIgnore: [/^cache/g],
  };

  it('drops spans whose whole name matches either list', () => {
    expect(namesLeftBy(patterns)).toEqual(['polling', 'work']);
  });

  it('drops nothing when it is off', () => {
    expect(namesLeftBy({ ...patterns, enabled: false })).toHaveLength(4);
  });
});
