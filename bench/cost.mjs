// CPU and resident memory that each tracer adds. All apps stay up and take short turns, so that a
// slow minute of the machine hits them alike.
import { setTimeout } from 'node:timers/promises';
import { startApp } from './apps.mjs';
import { median, MIB, printTable, withSpread } from './figures.mjs';
import { startCollector, startPeer } from './servers.mjs';

const TURN = 1500;
const WARM_UP_ROUNDS = 8;
const ROUNDS = 16;
const PEERS = ['opentelemetry', 'dd-trace', 'zipkin-js'];
const SPANS_PER_REQUEST = { local: 2, remote: 3 };

async function enter(tracer, mode, peerUrl) {
  const collector = await startCollector();
  const app = await startApp({ tracer, mode, collectorUrl: collector.url, peerUrl });
  return {
    name: mode === 'keep' ? 'sleuth, keeping errors' : tracer,
    app,
    collector,
    readings: [],
  };
}

async function measure(route, mode, peerUrl) {
  const entrants = [];
  for (const tracer of ['none', 'floor', 'sleuth', ...PEERS])
    entrants.push(await enter(tracer, mode, peerUrl));
  if (mode === 'rate') entrants.push(await enter('sleuth', 'keep', peerUrl));

  // A turn is charged with all CPU up to the app's next turn, and so with the export between them.
  for (let round = -WARM_UP_ROUNDS; round < ROUNDS; round++) {
    for (const { app, readings } of entrants) {
      if (round >= 0) readings.push(await app.usage());
      await app.send(route, TURN);
    }
  }
  await setTimeout(2500);
  for (const { app, readings, collector } of entrants) {
    readings.push(await app.usage());
    await app.stop();
    collector.stop();
  }
  return entrants.map(({ name, readings, collector }) => ({
    name,
    cpu: readings
      .slice(1)
      .map(({ cpuMicros }, turn) => (cpuMicros - readings[turn].cpuMicros) / TURN),
    rss: median(readings.map(({ rss }) => rss)) / MIB,
    spans: collector.spans() / (TURN * (WARM_UP_ROUNDS + ROUNDS)),
    logsIds: /trace_?id/i.test(readings.at(-1).lastLine),
  }));
}

function checkEqualWork(results, route, mode) {
  for (const { name, spans, logsIds } of results.slice(2)) {
    if (!logsIds) throw new Error(`${name} logged no trace id`);
    const isComplete = mode === 'all' ? spans === SPANS_PER_REQUEST[route] : spans > 0;
    if (!isComplete) throw new Error(`${name} reported ${spans} spans a request`);
  }
}

function report(title, [untraced, ...results]) {
  const added = results.map((each) => ({
    ...each,
    cpu: each.cpu.map((micros, turn) => micros - untraced.cpu[turn]),
    rss: each.rss - untraced.rss,
  }));
  const best = (figure) =>
    Math.min(...added.filter(({ name }) => PEERS.includes(name)).map(figure));
  const share = (each, figure) => (figure(each) / best(figure)).toFixed(2);
  printTable(
    `${title}: untraced ${withSpread(untraced.cpu)} µs, ${untraced.rss.toFixed(0)} MiB`,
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

export async function cost(route) {
  const peer = await startPeer();
  for (const mode of ['all', 'rate']) {
    const results = await measure(route, mode, peer.url);
    report(`Route ${route}, ${mode === 'all' ? 'everything sampled' : 'default rate'}`, results);
    checkEqualWork(results, route, mode);
  }
  peer.stop();
}
