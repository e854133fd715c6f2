// CPU and resident memory that each tracer adds. All apps stay up and take short turns, so that a
// slow minute of the machine hits them alike.
import { setTimeout } from 'node:timers/promises';
import { startApp } from './apps.mjs';
import { mean, median, MIB, printTable, withSpread } from './figures.mjs';
import { startCollector, startPeer } from './servers.mjs';

// V8 is still optimizing the app after 10,000 requests.
const WARM_UP_REQUESTS = 15_000;
const PEERS = ['opentelemetry', 'dd-trace', 'zipkin-js'];
const SPANS_PER_REQUEST = { local: 2, remote: 3 };
const MODES = { all: 'everything sampled', rate: 'default rate' };

/** The first two have no mode, and serve both tables. */
const ENTRANTS = [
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

async function measure(route, peerUrl, { turn, rounds }) {
  const warmUpRounds = Math.ceil(WARM_UP_REQUESTS / turn);
  const entrants = [];
  for (const entrant of ENTRANTS) entrants.push(await enter(entrant, peerUrl));

  // A turn is charged with all CPU up to the app's next one, and so with the export between them.
  for (let round = -warmUpRounds; round < rounds; round++) {
    // In a new order each time, since an app's background work slows down the one after it.
    for (const { app, readings } of shuffled(entrants)) {
      if (round >= 0) readings.push(await app.usage());
      await app.send(route, turn);
    }
  }
  await setTimeout(2500);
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
    rss: readings.map(({ rss }) => rss / MIB),
    spans: collector.spans() / (turn * (warmUpRounds + rounds)),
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

function report(title, [untraced, ...results]) {
  const added = results.map((each) => ({
    ...each,
    cpu: each.cpu.map((micros, round) => micros - untraced.cpu[round]),
    rss: mean(each.rss) - mean(untraced.rss),
  }));
  const best = (figure) =>
    Math.min(...added.filter(({ name }) => PEERS.includes(name)).map(figure));
  // Noise can put a peer below the untraced app, and a share of that says nothing.
  const share = (each, figure) =>
    best(figure) > 0 ? (figure(each) / best(figure)).toFixed(2) : 'none';
  printTable(
    `${title}: untraced ${withSpread(untraced.cpu)} µs, ${mean(untraced.rss).toFixed(0)} MiB`,
    [
      'Tracer',
      'Added CPU, µs',
      'Of best peer',
      'Added memory, MiB',
      'Of best peer',
      'Spans a request',
    ],
    added.map((each) => [
      each.name,
      withSpread(each.cpu, 1),
      share(each, ({ cpu }) => median(cpu)),
      each.rss.toFixed(1),
      share(each, ({ rss }) => rss),
      each.spans.toFixed(2),
    ]),
  );
}

export async function cost(route, pace) {
  const peer = await startPeer();
  const results = await measure(route, peer.url, pace);
  peer.stop();
  for (const [mode, title] of Object.entries(MODES)) {
    const shown = [undefined, mode, ...(mode === 'rate' ? ['keep'] : [])];
    const rows = results.filter((each) => shown.includes(each.mode));
    report(`Route ${route}, ${title}`, rows);
  }
  checkEqualWork(results, route);
}
