import { setImmediate } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { SpanName } from '../../src/index.js';
import { startTestTracing } from '../support/tracing.js';

class Taxes {
  @SpanName('calculate tax')
  run() {}
}

function resize() {}

describe('tracer.wrap', () => {
  it('runs each call under the span that wrapped it, whoever calls', async () => {
    const { tracer, recorder } = startTestTracing();
    async function task(amount) {
      await setImmediate();
      if (amount < 0) throw new Error('negative');
      return this.rate * amount;
    }
    const wrapped = tracer.trace('owner', () => tracer.wrap(task));
    await tracer.trace('stranger', async () => {
      expect(await wrapped.call({ rate: 2 }, 21)).toBe(42);
      await expect(wrapped(-1)).rejects.toThrow('negative');
    });
    expect(recorder.tree()).toBe('owner\n  task\n  task ! negative\nstranger');
    expect([wrapped.name, wrapped.length]).toEqual(['task', 1]);
  });

  it('starts a trace for each call of a function wrapped outside any', () => {
    const { tracer, recorder } = startTestTracing();
    tracer.trace('stranger', tracer.wrap(resize));
    expect(recorder.tree()).toBe('stranger\nresize');
  });

  it.each([
    ['given', new Taxes().run, 'given'],
    ['calculate tax', new Taxes().run],
    ['calculate tax', new Taxes().run.bind(new Taxes())],
    ['described', Object.assign(function named() {}, { toString: () => 'described' })],
    ['resize', resize],
    ['resize', resize.bind(null)],
    ['async', [() => {}][0]],
  ])('names the span %s', (expected, fn, name = undefined) => {
    const { tracer, recorder } = startTestTracing();
    tracer.wrap(fn, name)();
    expect(recorder.tree()).toBe(expected);
  });
});
