import http, { type IncomingMessage } from 'node:http';
import https from 'node:https';
import type { Sender } from '../transport.js';
import { targetOf } from './address.js';
import { compress, httpFailure, readBody, requestHeaders } from './http-message.js';
import type { HttpSettings } from './http-message.js';

/** What the reporter uses of an undici `Dispatcher`, such as a `ProxyAgent`. */
export interface HttpDispatcher {
  request(options: {
    origin: string;
    path: string;
    method: 'POST';
    headers: Record<string, string>;
    body: Uint8Array;
    signal: AbortSignal;
  }): Promise<{
    statusCode: number;
    headers: Record<string, string | string[] | undefined>;
    body: AsyncIterable<Uint8Array>;
  }>;
}

export interface HttpSenderSettings extends HttpSettings {
  readonly contentType: string;
  /** The user's own. It stays open when the sender closes. */
  readonly dispatcher: HttpDispatcher | undefined;
}

/** Posts messages to `url`. */
export function httpSender(url: URL, settings: HttpSenderSettings): Sender {
  const client = url.protocol === 'https:' ? https : http;
  const agent = new client.Agent({ keepAlive: true, maxSockets: 1, ...settings.tls });
  const dispatcher = settings.dispatcher ?? nodeDispatcher(client, agent);
  const headers = {
    ...requestHeaders(url, settings),
    'content-type': settings.contentType,
    ...(settings.gzip && { 'content-encoding': 'gzip' }),
  };

  return {
    target: targetOf(url),
    async send(message, signal) {
      const response = await dispatcher.request({
        origin: url.origin,
        path: url.pathname + url.search,
        method: 'POST',
        headers: { ...headers },
        body: settings.gzip ? await compress(message) : message,
        signal,
      });
      const contentType = String(response.headers['content-type']);
      const answer = settings.readAnswer(await readBody(response.body), contentType);
      if (response.statusCode >= 200 && response.statusCode < 300) return answer;
      throw httpFailure(response.statusCode, answer.reason, response.headers['retry-after']);
    },
    close: () => agent.destroy(),
  };
}

/** Requests over a connection of our own, which never keeps the process alive. */
function nodeDispatcher(client: typeof http | typeof https, agent: http.Agent): HttpDispatcher {
  const request: HttpDispatcher['request'] = (options) =>
    new Promise((resolve, reject) => {
      const { origin, path, method, headers, body, signal } = options;
      let isAnswered = false;
      const onResponse = (response: IncomingMessage): void => {
        isAnswered = true;
        // A server that answers before it has read the message may never read the rest.
        response.on('close', () => call.writableFinished || call.destroy());
        resolve({
          statusCode: response.statusCode ?? 0,
          headers: response.headers,
          body: response,
        });
      };
      const call = client.request(origin, { path, method, headers, agent, signal }, onResponse);
      call.on('socket', (socket) => socket.unref());
      call.on('error', (error: NodeJS.ErrnoException) => {
        // The server closed an idle connection just as it was used again. That is no outage.
        const wasStale = call.reusedSocket && !isAnswered && error.code === 'ECONNRESET';
        if (wasStale && !signal.aborted) resolve(request(options));
        else reject(error);
      });
      call.end(body);
    });
  return { request };
}
