import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { Refusal, Throttled, TooLarge, type AnswerReader } from '../transport.js';
import { loginOf, type Access } from './address.js';

const REASON_LENGTH = 300;
const ANSWER_BYTES = 65_536;

/** How Zipkin says that a message is too large, under HTTP status 500 or gRPC status INTERNAL. */
export const ZIPKIN_TOO_LARGE = '413 Request Entity Too Large';

/** What the HTTP and gRPC senders are given alike. */
export interface HttpSettings extends Access {
  readonly headers: Readonly<Record<string, string>>;
  readonly gzip: boolean;
  readonly readAnswer: AnswerReader;
}

export const compress: (message: Buffer) => Promise<Buffer> = promisify(gzip);

export const readTextAnswer: AnswerReader = (body) => ({ rejected: 0, reason: body.toString() });

/** The headers of every request to `url`, in lower case. */
export function requestHeaders(url: URL, settings: HttpSettings): Record<string, string> {
  // `b3: 0` keeps a proxy in front of the collector from tracing our reports.
  const headers: Record<string, string> = { b3: '0', 'user-agent': 'nestjs-sleuth' };
  const login = loginOf(url, settings);
  if (login) {
    const pair = Buffer.from(`${login.username}:${login.password}`);
    headers.authorization = `Basic ${pair.toString('base64')}`;
  }
  for (const [name, value] of Object.entries(settings.headers)) headers[name.toLowerCase()] = value;
  return headers;
}

/** The start of a response's body. One that breaks off is no failure, since the status decides. */
export async function readBody(body: AsyncIterable<Uint8Array>): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  try {
    for await (const chunk of body) {
      chunks.push(chunk);
      size += chunk.length;
      if (size >= ANSWER_BYTES) break;
    }
  } catch {
    // What has come is all that there will be.
  }
  return Buffer.concat(chunks);
}

export function withReason(status: string, reason: string): string {
  return `${status} ${reason.slice(0, REASON_LENGTH)}`.trim();
}

/** The error that tells the reporter what to do about a status outside 2xx. */
export function httpFailure(status: number, reason: string, retryAfter: unknown): Error {
  const message = withReason(`HTTP ${status}`, reason);
  if (status === 413 || reason.startsWith(ZIPKIN_TOO_LARGE)) return new TooLarge(message);
  if (status !== 408 && status !== 429 && status < 500) return new Refusal(message);
  if (typeof retryAfter !== 'string') return new Error(message);
  const isSeconds = /^\d+(\.\d+)?$/.test(retryAfter);
  const waitMs = isSeconds ? Number(retryAfter) * 1000 : Date.parse(retryAfter) - Date.now();
  return waitMs > 0 ? new Throttled(message, waitMs) : new Error(message);
}
