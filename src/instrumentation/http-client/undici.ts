import type { Socket } from 'node:net';
import { processWide } from '../../core/process-wide.js';
import { currentScope } from '../../core/scope.js';
import type { Hooks } from '../../hooks/hooks.js';
import { startClientCall, type ClientCall } from './handler.js';
import { readerOfList, withTraceHeaders } from './header-list.js';
import { keepCallersInPools } from './undici-pools.js';

interface Request {
  readonly method: string;
  readonly path: string;
  readonly upgrade?: string | null;
  headers: unknown;
}

// Events on a reused connection fire in a stale scope, so the call is found by its request.
const calls = processWide('undici-requests', () => new WeakMap<Request, ClientCall>());

/** Traces global fetch and every copy of undici, through the channels that they all publish to. */
export function traceUndici(hooks: Hooks): void {
  const noticeCopy = keepCallersInPools(hooks);

  hooks.listen('undici:request:create', ({ request }: { request: Request }) => {
    noticeCopy(request.constructor);
    // Some versions publish nothing when an upgrade succeeds, so its span would never end.
    if (request.upgrade) return;
    const { method, path: target, headers } = request;
    if (!Array.isArray(headers)) {
      hooks.diagnostics.problem('Calls through undici 5 are not traced. Upgrade it to 6 or later.');
      return;
    }
    const call = startClientCall({ method, target, header: readerOfList(headers) }, currentScope());
    if (!call) return;
    calls.set(request, call);
    request.headers = withTraceHeaders(headers, call);
  });

  hooks.listen('undici:client:sendHeaders', (event: { request: Request; socket: Socket }) => {
    calls.get(event.request)?.connected(event.socket);
  });

  type Responded = { request: Request; response: { statusCode: number } };
  hooks.listen('undici:request:headers', ({ request, response }: Responded) => {
    if (response.statusCode >= 200) calls.get(request)?.responded(response.statusCode);
  });

  hooks.listen('undici:request:error', (event: { request: Request; error: unknown }) => {
    calls.get(event.request)?.failed(event.error);
  });
}
