// Sends a good and a failing request through the sample apps, and shows their logs and traces.
import { freePort } from '../ports.mjs';
import { startCollector } from './collector.mjs';
import { logLine, traceTree } from './print.mjs';
import { startService } from './service.mjs';

const REQUESTS = [
  { title: 'A good request', path: '/checkout/42', status: 200 },
  { title: 'A failing request', path: '/checkout/13', status: 502 },
];

const collector = await startCollector(9411);
const services = [];

async function start(name, preferredPort, env) {
  const PORT = await freePort(preferredPort);
  services.unshift(await startService(name, { ...env, PORT, ZIPKIN_URL: collector.url }));
  console.log(`${name.padEnd(9)} ${services[0].url}`);
  return services[0];
}

try {
  console.log(`collector ${collector.url}`);
  const backend = await start('backend', 9000);
  const frontend = await start('frontend', 8081, { BACKEND_URL: backend.url });
  for (const { path, status } of REQUESTS) {
    const response = await fetch(frontend.url + path);
    await response.arrayBuffer();
    if (response.status !== status)
      throw new Error(`${path} gave ${response.status}, not ${status}`);
  }
} finally {
  for (const service of services) await service.stop();
  collector.stop();
}

for (const { title, path, status } of REQUESTS) {
  const traceId = collector.spans.find((span) => span.tags?.['http.path'] === path)?.traceId;
  if (!traceId) throw new Error(`The collector has no trace of ${path}`);

  console.log(`\n${title}: GET ${path} → ${status}\n\nLog lines with its trace id`);
  for (const { lines } of services) {
    for (const line of lines) if (line.includes(traceId)) console.log(`  ${logLine(line)}`);
  }
  console.log(`\nTrace ${traceId}`);
  const spans = collector.spans.filter((span) => span.traceId === traceId);
  for (const line of traceTree(spans)) console.log(`  ${line}`);
}
