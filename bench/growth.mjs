// What the heap and buffers hold after a full collection, early and late in a long run.
import { startApp } from './apps.mjs';
import { MIB, printTable } from './figures.mjs';
import { startCollector } from './servers.mjs';

async function longRun(state) {
  const collector = await startCollector();
  if (state === 'down') collector.stop();
  const app = await startApp({
    tracer: 'sleuth',
    mode: 'all',
    collectorUrl: collector.url,
    execArgv: ['--expose-gc'],
  });
  const retained = [];
  for (const requests of [100_000, 900_000]) {
    await app.send('local', requests);
    // Buffers are counted as freed only by the second collection.
    await app.usage(true);
    retained.push((await app.usage(true)).retained / MIB);
  }
  await app.stop();
  collector.stop();
  return [state, ...retained.map((mib) => mib.toFixed(1)), collector.spans()];
}

export async function growth() {
  // Side by side, since nothing is timed.
  const rows = await Promise.all(['up', 'down'].map(longRun));
  printTable(
    'Retained memory, MiB',
    ['Collector', 'After 100,000 requests', 'After 1,000,000', 'Spans received'],
    rows,
  );
}
