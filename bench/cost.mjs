// CPU and resident memory that each tracer adds. All apps stay up and take short turns, so that a
// slow minute of the machine hits them alike.
import { setTimeout } from 'node:timers/promises';
import { startApp } from './apps.mjs';
import { printCosts } from './cost-table.mjs';
import { mean, MIB } from './figures.mjs';
import { startCollector, startPeer } from './servers.mjs';

// V8 is still optimizing the app after 10,000 requests.
const WARM_UP_REQUESTS = 15_000;
/** Long enough for every tracer to send what it holds. */
const EXPORT_MILLIS = 2500;
const PEERS = ['opentelemetry', 'dd-trace', 'zipkin-js'];
const SPANS_PER_REQUEST = { local: 2, remote: 3 };
const MODES = { all: 'everything sampled', rate: 'default rate' };

/** Those without a mode serve both tables. */
const ENTRANTS = [
  // Every figure is a difference from these, so their luck with V8's compiler must even out.
  { tracer: 'none' },
  { tracer: 'none' },
  { tracer: 'none' },
  { tracer: 'floor' },
  ...Object.keys(MODES).flatMap((mode) => ['sleuth', ...PEERS].map((tracer) => ({ tracer, mode }))),
  { tracer: 'sleuth', mode: 'keep', name: 'sleuth, keeping errors' },
];

async function enter({ tracer, mode, name = tracer }, peerUrl) {
  const collector = await startCollector();
  const app = await startApp({ tracer, mode, collectorUrl: collector.url, peerUrl });
  return { name, mode, app, collector, readings: [] };
}

function shuffled(items) {
  const drawn = items.map((item) => ({ item, lot: Math.random() }));
  return drawn.sort((a, b) => a.lot - b.lot).map(({ item }) => item);
}

/** One heat: fresh processes, their warm-up, and `rounds` turns of each. */
async function heat(route, peerUrl, { turn, rounds }) {
  const entrants = [];
  for (const entrant of ENTRANTS) entrants.push(await enter(entrant, peerUrl));
  await Promise.all(entrants.map(({ app }) => app.send(route, WARM_UP_REQUESTS)));
  await setTimeout(EXPORT_MILLIS);

  // A turn is charged with all CPU up to the app's next one, and so with the export between them.
  for (let round = 0; round < rounds; round++) {
    // In a new order each time, since an app's background work slows down the one after it.
    for (const { app, readings } of shuffled(entrants)) {
      readings.push(await app.usage());
      await app.send(route, turn);
    }
  }
  await setTimeout(EXPORT_MILLIS);
  for (const { app, readings, collector } of entrants) {
    readings.push(await app.usage());
    await app.stop();
    collector.stop();
  }
  return entrants.map(({ name, mode, readings, collector }) => ({
    name,
    mode,
    cpu: readings
      .slice(1)
      .map(({ cpuMicros }, round) => (cpuMicros - readings[round].cpuMicros) / turn),
    rss: mean(readings.map(({ rss }) => rss / MIB)),
    spans: collector.spans() / (WARM_UP_REQUESTS + turn * rounds),
    logsIds: /trace_?id/i.test(readings.at(-1).lastLine),
  }));
}

function checkEqualWork(results, route) {
  for (const { name, mode, spans, logsIds } of results.filter((each) => each.mode)) {
    if (!logsIds) throw new Error(`${name} logged no trace id`);
    const isComplete = mode === 'all' ? spans === SPANS_PER_REQUEST[route] : spans > 0;
    if (!isComplete) throw new Error(`${name} reported ${spans} spans a request`);
  }
}

export async function cost(route, pace) {
  const peer = await startPeer();
  const heats = [];
  while (heats.length < pace.heats) heats.push(await heat(route, peer.url, pace));
  peer.stop();
  for (const [mode, title] of Object.entries(MODES)) {
    const shown = [undefined, mode, ...(mode === 'rate' ? ['keep'] : [])];
    const rows = heats.map((results) => results.filter((each) => shown.includes(each.mode)));
    printCosts(`Route ${route}, ${title}`, rows, PEERS);
  }
  checkEqualWork(heats.flat(), route);
}
