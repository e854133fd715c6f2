import { onTestFinished } from 'vitest';
import { startViewer } from '../../src/viewer/server.js';

export const hex = (number, digits = 16) => number.toString(16).padStart(digits, '0');

/** The id that `traceOf` gives to the span at `index`. */
export const spanId = (index) => hex(BigInt.asUintN(64, BigInt(index + 1) * 0x9e3779b97f4a7c15n));

/** A client of Zipkin's API, for the real one or ours. */
export function zipkinClient(url) {
  const send = (body, headers = {}, path = '/api/v2/spans') =>
    fetch(url + path, {
      method: 'POST',
      headers: { 'content-type': 'application/json', ...headers },
      body,
    });
  return {
    url,
    send,
    async post(spans) {
      const response = await send(JSON.stringify(spans));
      if (response.status !== 202) throw new Error(await response.text());
    },
    async get(path, parameters = {}) {
      const response = await fetch(`${url}${path}?${new URLSearchParams(parameters)}`);
      return response.ok ? response.json() : response.status;
    },
  };
}

/** Our collector on a free loopback port, until the test ends. */
export async function startTestViewer(options = {}) {
  const warnings = [];
  const warn = (message) => warnings.push(message);
  const viewer = await startViewer({ host: '127.0.0.1', port: 0, warn, ...options });
  onTestFinished(() => viewer.close());
  return { ...zipkinClient(viewer.url), warnings };
}

/**
 * Spans from an outline. A node is `[service, name, startMs, durationMs, fields, ...children]`,
 * where `fields.remote` names the other side.
 */
export function traceOf(traceId, startMicros, outline) {
  const spans = [];
  const add = (
    [service, name, start, duration, { remote, ...fields } = {}, ...children],
    parentId,
  ) => {
    const id = spanId(spans.length);
    spans.push({
      ...{ traceId, parentId, id, name },
      timestamp: startMicros + Math.round(start * 1000),
      duration: Math.round(duration * 1000),
      localEndpoint: { serviceName: service },
      remoteEndpoint: remote && { serviceName: remote },
      ...fields,
    });
    for (const child of children) add(child, id);
  };
  add(outline);
  return spans;
}

const server = (tags = {}) => ({ kind: 'SERVER', tags });
const client = (remote = undefined, tags = {}) => ({ kind: 'CLIENT', remote, tags });

/** A checkout through four services, a database and a broker. With `error`, the payment fails. */
export function checkout(traceId, start, error = undefined) {
  const status = (code) =>
    error ? { 'http.status_code': code, error: code } : { 'http.status_code': '200' };
  const charge = {
    tags: {
      class: 'PaymentsService',
      method: 'charge',
      'order.id': '1042',
      country: 'NL',
      ...(error && { error }),
    },
    annotations: [
      { timestamp: start + 72_000, value: 'charge.before' },
      { timestamp: start + 163_000, value: error ? 'charge.afterFailure' : 'charge.after' },
    ],
  };
  // prettier-ignore
  return traceOf(traceId, start,
    ['frontend', 'post /checkout/:cart', 0, 186, server({ 'http.path': '/checkout/7', ...status('502') }),
      ['frontend', 'load cart', 2, 9, {}, ['frontend', 'hgetall', 3, 6, client('redis')]],
      ['frontend', 'post', 13, 168, client(undefined, { 'http.path': '/orders', ...status('500') }),
        ['orders', 'post /orders', 16, 162, server(status('500')),
          ['orders', 'get', 18, 37, client(undefined, { 'http.path': '/stock/a-113' }),
            ['stock', 'get /stock/:sku', 21, 31, server(), ['stock', 'select', 24, 24, client('postgres')]]],
          ['orders', 'insert', 56, 9, client('postgres')],
          ['orders', 'post', 66, 102, client(undefined, { 'http.path': '/charges', ...status('500') }),
            ['payments', 'post /charges', 69, 96, server(status('500')),
              ['payments', 'charge card', 71, 93, charge, ['payments', 'post', 78, 79, client('bank')]]]],
          ['orders', 'send', 170, 5, { kind: 'PRODUCER', remote: 'kafka' }]]]]);
}
