import { performance } from 'node:perf_hooks';
import { setImmediate } from 'node:timers/promises';
import { sleuth } from '../../dist/esm/express/index.js';

const FULL_QUEUE = 10_000;
const ROUNDS = 15;

const zipkin = { baseUrl: process.env.COLLECTOR_URL, closeTimeout: '30s' };
const { tracer, close } = sleuth({ sampler: { probability: 1 }, zipkin });

/** Fills the queue without yielding, with traces of `size` spans. Gives µs a span. */
function fill(size) {
  const start = performance.now();
  for (let made = 0; made < FULL_QUEUE; made += size) {
    tracer.trace('root', () => {
      for (let i = 1; i < size; i++)
        tracer.trace('child', (span) => span.tag('order.id', i).tag('class', 'Orders'));
    });
  }
  return ((performance.now() - start) * 1000) / FULL_QUEUE;
}

/** Flushes, and gives the longest time that the event loop took for one turn meanwhile. */
async function longestStall() {
  let isFlushed = false;
  let longest = 0;
  let last = performance.now();
  void tracer.flush().then(() => (isFlushed = true));
  while (!isFlushed) {
    await setImmediate();
    longest = Math.max(longest, performance.now() - last);
    last = performance.now();
  }
  return longest;
}

const costs = { 10: [], 100: [], 1000: [], 10_000: [] };
const stalls = [];
for (let round = 0; round < ROUNDS; round++) {
  for (const size of Object.keys(costs)) {
    costs[size].push(fill(Number(size)));
    stalls.push(await longestStall());
  }
}
await close();
process.send({ costs, stalls, finished: tracer.metrics().finished }, () => process.disconnect());
