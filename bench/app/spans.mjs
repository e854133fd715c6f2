import { performance, PerformanceObserver } from 'node:perf_hooks';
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

/** Flushes, and gives the turns of the event loop meanwhile that were long enough to matter. */
async function turnsOfFlush() {
  let isFlushed = false;
  const turns = [];
  let last = readClocks();
  void tracer.flush().then(() => (isFlushed = true));
  while (!isFlushed) {
    await setImmediate();
    const now = readClocks();
    const wall = now.wall - last.wall;
    if (wall > 0.2) turns.push({ start: last.wall, wall, cpu: now.cpu - last.cpu });
    last = now;
  }
  return turns;
}

const collections = [];
new PerformanceObserver((list) => collections.push(...list.getEntries())).observe({ type: 'gc' });

/** The longest turn by the clock, and less garbage collection and other processes' time. */
function longestStall(turns) {
  const ownTime = ({ start, wall, cpu }) => {
    const within = collections.filter(
      (each) => each.startTime >= start && each.startTime < start + wall,
    );
    return Math.min(
      cpu,
      within.reduce((rest, { duration }) => rest - duration, wall),
    );
  };
  return {
    wall: Math.max(0, ...turns.map(({ wall }) => wall)),
    own: Math.max(0, ...turns.map(ownTime)),
  };
}

// Node compiles its HTTP client at the first request, whatever the queue holds.
tracer.trace('first', () => undefined);
const flushes = [await turnsOfFlush()];

const costs = { 10: [], 100: [], 1000: [], 10_000: [] };
for (let round = 0; round < ROUNDS; round++) {
  for (const size of Object.keys(costs)) {
    costs[size].push(fill(Number(size)));
    flushes.push(await turnsOfFlush());
  }
}
await close();
const [firstSend, ...stalls] = flushes.map(longestStall);
const { finished } = tracer.metrics();
process.send({ costs, firstSend, stalls, finished }, () => process.disconnect());
