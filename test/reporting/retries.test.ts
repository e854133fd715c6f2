import { describe, expect, it } from 'vitest';
import { deadUrl, startCollector } from '../support/servers.js';
import { expectToAddUp, finishSpans, namesOf, numbered, reportingTo } from './support.js';

/** Answers with each of `statuses` in turn, and from then on accepts. */
const answering = (...statuses) => startCollector(() => (statuses.length ? statuses.shift() : 202));

describe('a message that fails', () => {
  it.each([408, 429, 500, 502, 503])('is sent again after HTTP %i', async (status) => {
    const collector = await answering(status);
    const { tracer } = reportingTo(collector.url, { messageTimeout: 1 });
    finishSpans(tracer, 3);

    expect(namesOf(await collector.waitForSpans(3))).toEqual(numbered(3));
    expect(collector.requests).toHaveLength(2);
  });

  it('is sent again after requestTimeout', async () => {
    const collector = await answering(undefined);
    const { tracer, warnings } = reportingTo(collector.url, { requestTimeout: '200ms' });
    finishSpans(tracer, 1);
    await tracer.flush();

    expect(tracer.metrics().sent).toBe(1);
    expect(warnings).toEqual([expect.stringContaining('no answer within 200 ms')]);
  });

  it.each([400, 401, 404])("is dropped after HTTP %i, with the server's reason", async (status) => {
    const collector = await answering(status);
    const { tracer, warnings } = reportingTo(collector.url);
    finishSpans(tracer, 2);
    await tracer.flush();
    finishSpans(tracer, 1);
    await tracer.flush();

    expect(tracer.metrics()).toMatchObject({ sent: 1, droppedBy: { rejected: 2 } });
    expect(warnings).toEqual([expect.stringContaining(`HTTP ${status} the reason`)]);
  });
});

describe('an outage', () => {
  it('loses no span of light traffic, and logs one warning and one recovery', async () => {
    let failures = 0;
    const collector = await startCollector(() => {
      if (failures === 5) return 202;
      tracer.startSpan(`s${++failures}`).finish();
      expectToAddUp(tracer.metrics());
      return 503;
    });
    const { tracer, warnings, notes } = reportingTo(collector.url, { messageTimeout: 1 });
    finishSpans(tracer, 1);
    await collector.waitForSpans(6);
    await tracer.flush();

    expect(namesOf(collector.spans)).toEqual(numbered(6));
    expect(warnings).toEqual([expect.stringContaining('HTTP 503')]);
    expect(notes).toEqual([`Spans reach ${collector.url}/api/v2/spans again.`]);
  });

  it("keeps the URL's credentials out of the log", async () => {
    const url = (await deadUrl()).replace('//', '//ann:hunter2@');
    const { tracer, warnings, close } = reportingTo(`${url}?token=hunter2`);
    finishSpans(tracer, 1);
    await close();

    expect(warnings[0]).toContain('ECONNREFUSED');
    expect(warnings.join()).not.toContain('hunter2');
  });
});
