import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { decode } from '@msgpack/msgpack';

async function serve(listener) {
  const server = createServer({ keepAliveTimeout: 600_000 }, listener);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const stop = () => server.close().closeAllConnections();
  return { url: `http://127.0.0.1:${server.address().port}`, stop };
}

/** What the second route calls. */
export function startPeer() {
  return serve((_request, response) => response.end('ok'));
}

/** Takes Zipkin's JSON and Datadog's MessagePack, and counts the spans. */
export async function startCollector() {
  let spans = 0;
  const server = await serve(async (request, response) => {
    const body = await buffer(request).catch(() => undefined);
    if (body && request.url === '/api/v2/spans') spans += JSON.parse(body).length;
    else if (body && request.url === '/v0.4/traces') spans += decode(body).flat().length;
    else return void response.writeHead(404).end();
    response.end('{"rate_by_service":{}}');
  });
  return { ...server, spans: () => spans };
}
