import http, { type IncomingMessage } from 'node:http';
import https from 'node:https';
import { clearTimeout, setTimeout } from 'node:timers';
import { Refusal, type Sender } from '../transport.js';

const REASON_LENGTH = 300;

export interface HttpSenderSettings {
  /** A user and password in it are sent as basic authentication. */
  readonly url: URL;
  readonly contentType: string;
  readonly requestTimeout: number;
}

/** Posts messages over its own connection, which never keeps the process alive. */
export function httpSender({ url, contentType, requestTimeout }: HttpSenderSettings): Sender {
  const client = url.protocol === 'https:' ? https : http;
  const agent = new client.Agent({ keepAlive: true, maxSockets: 1 });
  // `b3: 0` keeps a proxy in front of the collector from tracing our reports.
  const headers = { 'content-type': contentType, b3: '0' };

  return {
    target: url.origin + url.pathname,

    send: (message) =>
      new Promise((resolve, reject) => {
        const request = client.request(url, { method: 'POST', agent, headers }, (response) => {
          judge(response).then(resolve, reject);
        });
        const timer = setTimeout(() => {
          request.destroy(new Error(`no answer within ${requestTimeout} ms`));
        }, requestTimeout).unref();
        request.on('socket', (socket) => socket.unref());
        request.on('close', () => clearTimeout(timer));
        request.on('error', reject);
        request.end(message);
      }),

    close: () => agent.destroy(),
  };
}

async function judge(response: IncomingMessage): Promise<void> {
  const status = response.statusCode ?? 0;
  let body = '';
  try {
    for await (const chunk of response.setEncoding('utf8')) {
      if (body.length < REASON_LENGTH) body += chunk as string;
    }
  } catch {
    // The status has come, and it decides.
  }
  if (status >= 200 && status < 300) return;

  const reason = `HTTP ${status} ${body.slice(0, REASON_LENGTH)}`.trim();
  const mayPass = status === 408 || status === 429 || status >= 500;
  throw mayPass ? new Error(reason) : new Refusal(reason);
}
