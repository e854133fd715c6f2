import { Agent, ClientRequest, type IncomingMessage } from 'node:http';
import { headerText } from '../../core/carrier.js';
import { processWide } from '../../core/process-wide.js';
import { currentScope, type Scope } from '../../core/scope.js';
import { bindEmitter } from '../../hooks/bind-emitter.js';
import type { Hooks } from '../../hooks/hooks.js';
import { pathOf } from '../http-path.js';
import type { ClientCall } from './client-call.js';
import { startClientCall } from './handler.js';
import { readerOfList, type HeaderList } from './header-list.js';

interface RequestState {
  readonly caller: Scope;
  /** `null` once it is settled that the request is not traced. */
  call?: ClientCall | null;
}

const states = processWide('node-http-requests', () => new WeakMap<ClientRequest, RequestState>());

/**
 * Traces node:http and node:https, and so axios and got. `_storeHeader` is the one place that
 * every request passes before its headers are fixed: the diagnostics channels fire too late.
 */
export function traceNodeHttp(hooks: Hooks): void {
  hooks.patch<ClientRequest>(ClientRequest.prototype, '_storeHeader', (store, request, args) => {
    const headers = hooks.diagnostics.guard('Tracing a node:http request', () =>
      tracedHeaders(request, args[1]),
    );
    return store.apply(request, headers ? args.with(1, headers) : args);
  });

  // `end()` may be called from anywhere, so the caller is noted while the request is being made.
  hooks.patch(Agent.prototype, 'addRequest', (addRequest, agent, args) => {
    if (args[0] instanceof ClientRequest) stateOf(args[0]);
    return addRequest.apply(agent, args);
  });
  hooks.patch<ClientRequest>(ClientRequest.prototype, 'onSocket', (onSocket, request, args) => {
    stateOf(request);
    return onSocket.apply(request, args);
  });
  hooks.attached.add('node:http');
}

function stateOf(request: ClientRequest): RequestState {
  const state = states.get(request) ?? { caller: currentScope() };
  states.set(request, state);
  return state;
}

/** The headers to write in place of `given`. What `request.getHeaders()` shows is left alone. */
function tracedHeaders(request: ClientRequest, given: unknown): unknown[] | undefined {
  const state = stateOf(request);
  if (state.caller === null) return undefined;
  const list = toList(given);
  // Proxy agents have the headers written a second time.
  if (state.call === undefined) state.call = start(request, list, state.caller) ?? null;
  return state.call?.withTraceHeaders(list);
}

/** Node passes a flat list, a list of pairs, its own table of pairs, or null. */
function toList(given: unknown): HeaderList {
  const items: unknown[] = Array.isArray(given) ? given : Object.values(given ?? {});
  if (Array.isArray(items[0])) return items.flat();
  if (items.length === 0 || (items === given && items.length % 2 === 0)) return items;
  throw new TypeError('expected pairs of header names and values');
}

function start(request: ClientRequest, list: HeaderList, caller: Scope): ClientCall | undefined {
  const header = readerOfList(list);
  const { method, path: target } = request;
  const host = hostOf(request, header('host'));
  const call = startClientCall(
    { method, path: pathOf(target), host, header, raw: request },
    caller,
  );
  if (!call) return undefined;

  bindEmitter(request, caller, {
    before(event, value) {
      if (event === 'response' || event === 'upgrade') {
        const response = value as IncomingMessage;
        bindEmitter(response, caller);
        if (request.socket) call.connected(request.socket);
        call.responded(response.statusCode ?? 0, (name) => headerText(response.headers[name]));
      } else if (event === 'error') {
        call.failed(value);
      } else if (event === 'close') {
        call.failed('aborted: the request was closed before a response came');
      }
    },
  });
  return call;
}

/** The Host header has the port, but a caller can set it to a name that is not the one called. */
function hostOf({ host, path }: ClientRequest, hostHeader: string | undefined): string {
  const isProxied = !path.startsWith('/') && URL.canParse(path);
  if (isProxied) return new URL(path).host;
  const name = host.includes(':') ? `[${host}]` : host;
  return hostHeader?.startsWith(`${name}:`) ? hostHeader : name;
}
