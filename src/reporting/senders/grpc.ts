import type { ClientHttp2Session, IncomingHttpHeaders } from 'node:http2';
import { unescape } from 'node:querystring';
import { PROTOBUF_TYPE } from '../encoders/protobuf.js';
import { Refusal, TooLarge, type Sender } from '../transport.js';
import { hostOf, openSocket, targetOf } from './address.js';
import { connectedSender, type Line } from './connected.js';
import { compress, httpFailure, readBody, requestHeaders, withReason } from './http-message.js';
import { ZIPKIN_TOO_LARGE, type HttpSettings } from './http-message.js';

// One unary call needs so little of gRPC that Node's HTTP/2 will do. A client library would also
// hold the process open for as long as a call is unanswered.

const PREFIX_BYTES = 5;
const RESOURCE_EXHAUSTED = 8;
/** CANCELLED, DEADLINE_EXCEEDED, RESOURCE_EXHAUSTED, ABORTED, OUT_OF_RANGE, UNAVAILABLE, DATA_LOSS. */
const MAY_PASS = [1, 4, 8, 10, 11, 14, 15];
/** gRPC has no status for an oversized message. Its servers say so in these words. */
const OVERSIZED = /larger than max|exceeds maximum|too large/i;

/** Calls the method that is the path of `url`. */
export function grpcSender(url: URL, settings: HttpSettings): Sender {
  const headers = {
    ...requestHeaders(url, settings),
    ':method': 'POST',
    ':path': url.pathname,
    'content-type': 'application/grpc',
    te: 'trailers',
    ...(settings.gzip && { 'grpc-encoding': 'gzip' }),
  };

  return connectedSender(targetOf(url), (line) => {
    const session = openSession(url, settings, line);
    return Promise.resolve(async (message) => {
      const frame = framed(settings.gzip ? await compress(message) : message, settings.gzip);
      const stream = session.request(headers);
      const received: IncomingHttpHeaders = {};
      const keep = (block: IncomingHttpHeaders): unknown => Object.assign(received, block);
      stream.on('response', keep).on('trailers', keep).on('error', line.cut).end(frame);
      const body = await readBody(stream);
      // A server that answers before it has read the message may never read the rest.
      if (!stream.writableFinished) line.retire();
      const failure = failureOf(received);
      if (failure) throw failure;
      return settings.readAnswer(body.subarray(PREFIX_BYTES), PROTOBUF_TYPE);
    });
  });
}

function openSession(url: URL, { tls }: HttpSettings, line: Line): ClientHttp2Session {
  const isSecure = url.protocol === 'https:';
  const port = Number(url.port) || (isSecure ? 443 : 80);
  const secure = isSecure ? { ...tls, ALPNProtocols: ['h2'] } : undefined;
  // Not imported, since few apps need it and it is slow to load (`npm run bench -- boot`).
  const { connect, constants } = process.getBuiltinModule('node:http2');
  const session = connect(url.origin, {
    createConnection: () => line.own(openSocket(hostOf(url), port, secure)),
  });
  session.on('error', line.cut).on('close', line.cut);
  // The server takes no new call on this connection, but answers the one that is under way.
  session.on('goaway', (code) => code === constants.NGHTTP2_NO_ERROR && line.retire());
  return session;
}

function framed(message: Buffer, isCompressed: boolean): Buffer {
  const prefix = Buffer.alloc(PREFIX_BYTES);
  prefix.writeUInt8(Number(isCompressed));
  prefix.writeUInt32BE(message.length, 1);
  return Buffer.concat([prefix, message]);
}

function failureOf(headers: IncomingHttpHeaders): Error | undefined {
  if (headers['grpc-status'] === undefined) {
    const httpStatus = Number(headers[':status'] ?? 200);
    if (httpStatus !== 200) return httpFailure(httpStatus, '', headers['retry-after']);
    return new Error('the call ended without a gRPC status');
  }
  const status = Number(headers['grpc-status']);
  if (status === 0) return undefined;
  const reason = unescape(String(headers['grpc-message'] ?? ''));
  const message = withReason(`gRPC status ${status}`, reason);
  const isOversized = status === RESOURCE_EXHAUSTED && OVERSIZED.test(reason);
  if (isOversized || reason.startsWith(ZIPKIN_TOO_LARGE)) return new TooLarge(message);
  return MAY_PASS.includes(status) ? new Error(message) : new Refusal(message);
}
