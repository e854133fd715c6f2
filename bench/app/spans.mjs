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

function readClocks() {
  const { user, system } = process.cpuUsage();
  return { wall: performance.now(), cpu: (user + system) / 1000 };
}

/**
 * Flushes, and gives the longest turn of the event loop meanwhile: by the clock, and less any time
 * for which the machine ran something else.
 */
async function longestStall() {
  let isFlushed = false;
  const longest = { wall: 0, running: 0 };
  let last = readClocks();
  void tracer.flush().then(() => (isFlushed = true));
  while (!isFlushed) {
    await setImmediate();
    const now = readClocks();
    const wall = now.wall - last.wall;
    longest.wall = Math.max(longest.wall, wall);
    longest.running = Math.max(longest.running, Math.min(wall, now.cpu - last.cpu));
    last = now;
  }
  return longest;
}

// Node compiles its HTTP client at the first request, whatever the queue holds.
tracer.trace('first', () => undefined);
const firstSend = await longestStall();

const costs = { 10: [], 100: [], 1000: [], 10_000: [] };
const stalls = [];
for (let round = 0; round < ROUNDS; round++) {
  for (const size of Object.keys(costs)) {
    costs[size].push(fill(Number(size)));
    stalls.push(await longestStall());
  }
}
await close();
const { finished } = tracer.metrics();
process.send({ costs, firstSend, stalls, finished }, () => process.disconnect());
