import type { Socket } from 'node:net';
import type * as Stomp from '@stomp/stompjs';
import { TooLarge, type Sender } from '../transport.js';
import { hostOf, loginOf, openSocket, targetOf, type Access } from './address.js';
import { connectedSender, type Line } from './connected.js';

const [CONNECTING, OPEN, CLOSED] = [0, 1, 3];
const OVERSIZED = /maximum (frame size|data length) was exceeded/i;

export interface ActiveMqSettings extends Access {
  readonly queue: string;
}

/**
 * Sends to a queue over STOMP, since ActiveMQ's own protocol has no client for Node. A frame with a
 * length becomes the bytes message that Zipkin reads.
 */
export function activeMqSender(library: unknown, url: URL, settings: ActiveMqSettings): Sender {
  const { Client } = library as typeof Stomp;
  const login = loginOf(url, settings);
  const destination = `/queue/${settings.queue}`;

  return connectedSender(`ActiveMQ queue ${settings.queue} at ${targetOf(url)}`, async (line) => {
    const client = new Client({
      webSocketFactory: () => asWebSocket(connect(url, settings, line), line),
      connectHeaders: {
        host: hostOf(url),
        ...(login && { login: login.username, passcode: login.password }),
      },
      // Each of these would be a timer that keeps the process alive.
      reconnectDelay: 0,
      heartbeatIncoming: 0,
      heartbeatOutgoing: 0,
      onStompError: ({ headers: { message = 'STOMP error' } }) =>
        line.cut(OVERSIZED.test(message) ? new TooLarge(message) : new Error(message)),
    });
    await new Promise((resolve) => {
      client.onConnect = resolve;
      client.activate();
    });
    line.onClose(() => client.deactivate());

    let receipts = 0;
    return (binaryBody) =>
      new Promise((resolve) => {
        const receipt = String(receipts++);
        client.watchForReceipt(receipt, () => resolve(undefined));
        client.publish({ destination, binaryBody, headers: { receipt, persistent: 'true' } });
      });
  });
}

function connect(url: URL, { tls }: Access, line: Line): Socket {
  const secure = url.protocol === 'stomp+ssl:' ? tls : undefined;
  const port = Number(url.port) || (secure ? 61614 : 61613);
  return line.own(openSocket(hostOf(url), port, secure));
}

/** The library speaks STOMP over anything that looks like a WebSocket. */
function asWebSocket(socket: Socket, line: Line): Stomp.IStompSocket {
  const facade: Stomp.IStompSocket = {
    url: '',
    get readyState() {
      return socket.destroyed ? CLOSED : socket.connecting ? CONNECTING : OPEN;
    },
    onopen: null,
    onmessage: null,
    onclose: null,
    onerror: null,
    send: (data) => socket.write(typeof data === 'string' ? data : new Uint8Array(data as never)),
    close: () => socket.end(),
  };
  socket.on('connect', () => void facade.onopen?.());
  socket.on('data', (data) => {
    try {
      facade.onmessage?.({ data });
    } catch (error) {
      line.cut(error);
    }
  });
  socket.on('close', () => {
    line.cut();
    facade.onclose?.({});
  });
  return facade;
}
