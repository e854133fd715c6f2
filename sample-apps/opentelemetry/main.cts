// A service that OpenTelemetry traces. It calls the next service, and answers with what it saw of
// the trace and with that one's answer.
import './tracing.cjs'; // First, and in CommonJS: it hooks the loading of node:http.
import { createServer, get } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import { propagation, trace, TraceFlags } from '@opentelemetry/api';

const nextUrl = process.env.NEXT_URL ?? 'http://127.0.0.1:9000/orders/1';

function callNext(): Promise<unknown> {
  return new Promise((resolve, reject) => {
    get(nextUrl, (response) => resolve(json(response))).on('error', reject);
  });
}

const server = createServer((_request, response) => {
  const context = trace.getActiveSpan()?.spanContext();
  const seen = {
    traceId: context?.traceId,
    sampled: Boolean((context?.traceFlags ?? 0) & TraceFlags.SAMPLED),
    tenant: propagation.getActiveBaggage()?.getEntry('tenant')?.value,
  };
  callNext().then(
    (next) => response.end(JSON.stringify({ ...seen, next })),
    (error: unknown) => response.writeHead(502).end(String(error)),
  );
});

server.listen(Number(process.env.PORT ?? 9200), '127.0.0.1', () => {
  const { port } = server.address() as AddressInfo;
  console.log(JSON.stringify({ url: `http://127.0.0.1:${port}`, msg: 'listening' }));
});
