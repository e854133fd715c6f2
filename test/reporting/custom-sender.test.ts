import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { gate } from '../support/tracing.js';
import { expectToAddUp, finishSpans, namesOf, NEVER, reportingTo } from './support.js';

const sendingWith = (custom, zipkin = {}) =>
  reportingTo(undefined, { sender: { custom }, ...zipkin });
const spansIn = (message) => JSON.parse(Buffer.from(message).toString());

describe("the user's own sender", () => {
  it('gets encoded messages outside any trace, and is closed once', async () => {
    const sender = {
      seen: [],
      send(message, { contentType }) {
        this.seen.push([namesOf(spansIn(message)), contentType, tracer.currentSpan()]);
      },
      close: vi.fn(),
    };
    const { tracer, close } = sendingWith(sender);
    await tracer.trace('caller', () => (finishSpans(tracer, 2), tracer.flush()));
    await Promise.all([close(), close()]);

    expect(sender.seen[0]).toEqual([['s0', 's1'], 'application/json', undefined]);
    expect(sender.close).toHaveBeenCalledOnce();
  });

  it('is tried again after it throws, whatever it throws', async () => {
    const failures = [new Error('down'), undefined, 'text'];
    const send = () => {
      if (failures.length > 0) throw failures.shift();
    };
    const { tracer, warnings } = sendingWith({ send });
    finishSpans(tracer, 1);
    await tracer.flush();

    expect(tracer.metrics().sent).toBe(1);
    expect(warnings).toEqual([expect.stringContaining('zipkin.sender.custom: down')]);
  });

  it('drops a message with an error that is not retryable', async () => {
    const send = () =>
      Promise.reject(Object.assign(new Error('no such tenant'), { retryable: false }));
    const { tracer, warnings } = sendingWith({ send });
    finishSpans(tracer, 2);
    await tracer.flush();

    expect(tracer.metrics().droppedBy).toEqual({ rejected: 2 });
    expect(warnings).toEqual([expect.stringContaining('no such tenant')]);
  });

  it('cannot hold up the close, and hears of it through the signal', async () => {
    const called = gate();
    const send = (_message, { signal }) => (called.open(signal), new Promise(() => {}));
    const custom = { send, close: () => Promise.reject(new Error('close broke')) };
    const { tracer, close, waitForWarnings } = sendingWith(custom, {
      messageTimeout: 1,
      closeTimeout: 1,
      requestTimeout: NEVER,
    });
    finishSpans(tracer, 1);
    const signal = await called.opened;
    await close();

    expect(signal.aborted).toBe(true);
    expect((await waitForWarnings(2))[1]).toContain('close broke');
  });

  it('leaves counters that add up, for any run of spans and answers', async () => {
    const steps = fc.array(fc.tuple(fc.nat(6), fc.constantFrom('take', 'fail', 'refuse')));
    const property = fc.asyncProperty(steps, async (run) => {
      let [answer, taken] = ['take', 0];
      const send = async (message) => {
        expectToAddUp(tracer.metrics());
        if (answer === 'take') taken += spansIn(message).length;
        else throw Object.assign(new Error(answer), { retryable: answer === 'fail' });
      };
      const limits = { queuedMaxSpans: 8, messageMaxBytes: 600, closeTimeout: 3 };
      const { tracer, close } = sendingWith({ send }, limits);
      for (const [count, next] of run) {
        answer = next;
        finishSpans(tracer, count);
        await tracer.flush();
        const metrics = tracer.metrics();
        expectToAddUp(metrics);
        expect(metrics.queued + metrics.inFlight).toBeLessThanOrEqual(8);
      }
      await close();

      const finished = run.reduce((sum, [count]) => sum + count, 0);
      expect(tracer.metrics()).toMatchObject({ finished, sent: taken, dropped: finished - taken });
    });
    await fc.assert(property, { seed: 4, numRuns: 30 });
  });
});
