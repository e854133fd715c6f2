import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import { headerText } from '../../core/carrier.js';
import type { Endpoint } from '../../core/span.js';

/** The caller: the first address in `X-Forwarded-For` if it is one, else the socket's peer. */
export function callerOf(request: IncomingMessage): Endpoint | undefined {
  const forwarded = headerText(request.headers['x-forwarded-for'])?.split(',', 1)[0]?.trim();
  if (forwarded && isIP(forwarded)) return { ip: forwarded };
  // Injected requests have a stand-in for a socket, or none.
  const socket = request.socket as Partial<IncomingMessage['socket']> | undefined;
  return socket?.remoteAddress ? { ip: socket.remoteAddress, port: socket.remotePort } : undefined;
}
