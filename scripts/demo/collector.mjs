import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { freePort } from '../ports.mjs';

/** Stands in for Zipkin: it takes v2 JSON spans and keeps them in `spans`. */
export async function startCollector(preferredPort) {
  const spans = [];
  const server = createServer(async (request, response) => {
    try {
      spans.push(...(await json(request)));
      response.writeHead(202).end();
    } catch (error) {
      response.writeHead(400).end(error.message);
    }
  });
  await once(server.listen(await freePort(preferredPort), '127.0.0.1'), 'listening');
  return { url: `http://127.0.0.1:${server.address().port}`, spans, stop: () => server.close() };
}
