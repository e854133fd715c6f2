// The tracer by itself: the cost of a span by the size of its trace, and the stall of a full flush.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { printTable, withSpread } from './figures.mjs';
import { startCollector } from './servers.mjs';

const CLOCKS = { wall: 'By the clock', own: 'Less garbage collection and other processes' };

export async function spans() {
  const collector = await startCollector();
  const child = fork(new URL('app/spans.mjs', import.meta.url), {
    env: { COLLECTOR_URL: collector.url },
  });
  const [{ costs, firstSend, stalls, finished }] = await once(child, 'message');
  collector.stop();
  if (collector.spans() !== finished)
    throw new Error(`${collector.spans()} of ${finished} spans arrived`);

  const rows = Object.entries(costs).map(([size, micros]) => [size, withSpread(micros, 2)]);
  printTable('Recording and encoding a span', ['Spans a trace', 'µs a span'], rows);
  printTable(
    'Longest event-loop stall while flushing 10,000 spans, ms',
    ['Counted', 'Each flush', 'Worst', "The process's first send, of one span"],
    Object.entries(CLOCKS).map(([clock, title]) => {
      const millis = stalls.map((stall) => stall[clock]);
      return [
        title,
        withSpread(millis, 1),
        Math.max(...millis).toFixed(1),
        firstSend[clock].toFixed(1),
      ];
    }),
  );
}
