// Time from the start of the process until the app listens.
import { startApp } from './apps.mjs';
import { median, printTable, withSpread } from './figures.mjs';
import { startCollector } from './servers.mjs';

const ROUNDS = 21;

export async function boot() {
  const collector = await startCollector();
  const times = { none: [], sleuth: [], opentelemetry: [] };
  for (let round = 0; round < ROUNDS; round++) {
    for (const tracer of Object.keys(times)) {
      const app = await startApp({ tracer, mode: 'rate', collectorUrl: collector.url });
      times[tracer].push(app.bootMillis);
      await app.stop();
    }
  }
  collector.stop();

  const added = (tracer) => times[tracer].map((millis, round) => millis - times.none[round]);
  const share = (tracer) => (median(added(tracer)) / median(added('opentelemetry'))).toFixed(2);
  printTable(
    `Boot: untraced ${withSpread(times.none)} ms`,
    ['Tracer', 'Added, ms', 'Of OpenTelemetry'],
    ['sleuth', 'opentelemetry'].map((tracer) => [tracer, withSpread(added(tracer)), share(tracer)]),
  );
}
