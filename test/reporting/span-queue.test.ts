import fc from 'fast-check';
import { expect, it } from 'vitest';
import { zipkinJsonV2 } from '../../src/reporting/encoders/zipkin-json-v2.js';
import { SpanQueue } from '../../src/reporting/span-queue.js';

it('holds what a plain list would, while it grows, moves and shrinks', () => {
  const push = fc.record({
    size: fc.oneof(fc.integer({ min: 1, max: 9000 }), fc.constant(1_500_000)),
  });
  const remove = fc.record({ count: fc.nat(3) });
  const agrees = (steps) => {
    const [queue, list] = [new SpanQueue(), []];
    for (const [index, { size, count }] of steps.entries()) {
      if (size) {
        list.push(Buffer.alloc(size, index + 1));
        queue.push(list.at(-1));
      } else {
        list.splice(0, count);
        queue.remove(count);
      }
    }
    const held = queue.nextBatch(zipkinJsonV2, Infinity);
    expect([held.length, queue.length, queue.bytes]).toEqual([
      list.length,
      list.length,
      Buffer.concat(list).length,
    ]);
    expect(held.every((span, index) => span.equals(list[index]))).toBe(true);
  };
  fc.assert(fc.property(fc.array(fc.oneof(push, remove), { maxLength: 40, size: 'max' }), agrees), {
    seed: 8,
    numRuns: 40,
  });
});
