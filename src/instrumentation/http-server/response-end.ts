import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Scope } from '../../core/scope.js';
import { bindEmitter } from '../../hooks/bind-emitter.js';

const waitingOnSocket = new WeakMap<Socket, Set<() => void>>();

/**
 * Keeps the response's listeners in `scope`, and calls `onEnd` once, after the listeners of its
 * last event: they may still add to the span.
 */
export function watchResponse(
  request: IncomingMessage,
  response: ServerResponse,
  scope: Scope,
  onEnd: (aborted: boolean) => void,
): void {
  let ended = false;
  let stopWaiting: (() => void) | undefined;
  const end = (aborted: boolean): void => {
    if (ended) return;
    ended = true;
    stopWaiting?.();
    onEnd(aborted);
  };

  bindEmitter(response, scope, {
    after(event) {
      // HTTP/2 emits `finish` for a cancelled stream too.
      if (event === 'finish') end(!response.writableEnded);
      else if (event === 'close') end(true);
    },
  });
  // A pipelined response has no socket until its turn, and gets no event if that never comes.
  if (response.socket === null) stopWaiting = onSocketClose(request.socket, () => end(true));
}

/** One listener for each socket, however many requests are pipelined on it. */
function onSocketClose(socket: Socket | undefined, listener: () => void): (() => void) | undefined {
  if (typeof socket?.once !== 'function') return undefined;
  const waiting = waitingOnSocket.get(socket) ?? new Set<() => void>();
  if (!waitingOnSocket.has(socket)) {
    waitingOnSocket.set(socket, waiting);
    socket.once('close', () => waiting.forEach((each) => each()));
  }
  waiting.add(listener);
  return () => void waiting.delete(listener);
}
