import { once } from 'node:events';
import { Agent } from 'node:http';
import { connect } from 'node:net';
import { setTimeout } from 'node:timers/promises';
import { describe, expect, it, onTestFinished } from 'vitest';
import { getTracer } from '../../src/index.js';
import { call, open, openAndLeave, responseTo } from '../support/http.js';
import { watchedList } from '../support/servers.js';
import { gate, SPAN_ID, TRACE_ID } from '../support/tracing.js';
import { SERVER_APPS } from './apps.js';

const tracer = getTracer();
const currentId = () => tracer.currentSpan()?.context.spanId;
const answerWithContext = (_request, response) =>
  response.end(JSON.stringify(tracer.currentSpan().context));

describe.each(SERVER_APPS)('a server span of %s', (_name, start) => {
  it('is named by route, and holds method, path, status and caller but no query', async () => {
    const { url, recorder } = await start();
    expect((await call(`${url}/users/7?token=hunter2`)).body).toBe('7');
    const span = await recorder.waitForSpan('GET /users/:id');
    expect(span).toMatchObject({
      kind: 'SERVER',
      context: { parentId: undefined },
      tags: { 'http.method': 'GET', 'http.path': '/users/7', 'http.status_code': '200' },
      remoteEndpoint: { ip: '127.0.0.1', port: expect.any(Number) },
    });
    expect(span.tags.error).toBeUndefined();
    expect(JSON.stringify(span)).not.toContain('hunter2');
  });

  it.each([
    { 'x-b3-traceid': TRACE_ID, 'x-b3-spanid': SPAN_ID, 'x-b3-sampled': '1' },
    { b3: `${TRACE_ID}-${SPAN_ID}-1` },
    { traceparent: `00-${TRACE_ID}-${SPAN_ID}-01` },
  ])('continues the trace in %o', async (headers) => {
    const { url, recorder } = await start({ sampler: { rate: 0 } });
    await call(`${url}/users/7`, { headers });
    const [{ context }] = await recorder.waitForSpans(1);
    expect(context).toMatchObject({ traceId: TRACE_ID, parentId: SPAN_ID });
  });

  it('has ids but is not recorded when unsampled', async () => {
    const { url, recorder } = await start({ sampler: { rate: 0 } }, answerWithContext);
    const context = JSON.parse((await call(`${url}/raw`)).body);
    expect(context).toMatchObject({
      traceId: expect.stringMatching(/^[0-9a-f]{32}$/),
      sampled: false,
    });
    expect([...recorder.spans, ...recorder.unfinished]).toEqual([]);
  });

  it('has one of two names after 100 unknown paths and 100 ids', async () => {
    const { url, recorder } = await start();
    for (const base of ['nope', 'users']) {
      await Promise.all(Array.from({ length: 100 }, (_, i) => call(`${url}/${base}/${i}`)));
    }
    const spans = await recorder.waitForSpans(200);
    expect([...new Set(spans.map(({ name }) => name))].sort()).toEqual([
      'GET /users/:id',
      'GET not_found',
    ]);
    expect(spans.filter(({ tags }) => 'error' in tags)).toEqual([]);
    expect(spans).toHaveLength(200);
  });

  it('has the real error of a handler', async () => {
    const { url, recorder } = await start();
    expect((await call(`${url}/fail`)).status).toBe(500);
    await recorder.waitForSpans(1);
    expect(recorder.tree()).toBe('GET /fail (SERVER) ! handler broke');
  });

  it('fails by its status when nothing was thrown', async () => {
    const { url, recorder } = await start({}, (_request, response) =>
      response.writeHead(503).end(),
    );
    await call(`${url}/raw`);
    expect((await recorder.waitForSpan('GET /raw')).tags).toMatchObject({ error: '503' });
  });

  it('keeps the name and the error that the app gave it', async () => {
    const { url, recorder } = await start({}, (_request, response) => {
      tracer.currentSpan().name('mine').error('my reason');
      response.writeHead(500).end();
    });
    await call(`${url}/raw`);
    await recorder.waitForSpans(1);
    expect(recorder.tree()).toBe('mine (SERVER) ! my reason');
  });

  it('is the scope of data, end and finish listeners when the body comes late', async () => {
    const seen = [];
    const listening = gate();
    const { url, recorder } = await start({}, (request, response) => {
      request.on('data', () => seen.push(currentId()));
      request.on('end', () => response.end(String(seen.push(currentId()))));
      response.on('finish', () => tracer.currentSpan().tag('finished', true));
      listening.open();
    });
    const outgoing = open(`${url}/raw`, {
      method: 'POST',
      headers: { 'content-type': 'image/png' },
    });
    outgoing.flushHeaders();
    await listening.opened;
    await responseTo(outgoing.end('late'));

    const { context, tags } = await recorder.waitForSpan('POST /raw');
    expect(seen).toEqual([context.spanId, context.spanId]);
    expect(tags.finished).toBe('true');
  });

  it('covers a streamed response to its end', async () => {
    const rest = gate();
    const { url, recorder } = await start({}, (_request, response) => {
      response.write('first');
      rest.opened.then(() => response.end('last'));
    });
    const [response] = await once(open(`${url}/raw`).end(), 'response');
    await once(response, 'data');
    expect(recorder.spans).toEqual([]);
    rest.open();
    await recorder.waitForSpans(1);
    expect(recorder.tree()).toBe('GET /raw (SERVER)');
  });

  it('has the error of a stream that breaks', async () => {
    const { url, recorder } = await start({}, (_request, response) => {
      response.write('first', () => response.destroy(new Error('disk failed')));
    });
    await expect(call(`${url}/raw`)).rejects.toThrow();
    expect((await recorder.waitForSpan('GET /raw')).tags).toMatchObject({
      error: 'disk failed',
      'http.status_code': '200',
    });
  });

  it('ends once, as aborted and without a status, when the client hangs up', async () => {
    const waiting = gate();
    let idOnClose;
    const { url, recorder } = await start({}, (_request, response) => {
      response.on('close', () => (idOnClose = currentId()));
      waiting.open(response);
    });
    const outgoing = openAndLeave(`${url}/raw`);
    const response = await waiting.opened;
    outgoing.destroy();

    const { tags, context } = await recorder.waitForSpan('GET /raw');
    response.end('too late');
    await call(`${url}/users/1`);
    expect(await recorder.waitForSpans(2)).toMatchObject([
      { name: 'GET /raw' },
      { name: 'GET /users/:id' },
    ]);
    expect(tags.error).toMatch(/^aborted/);
    expect(tags['http.status_code']).toBeUndefined();
    expect(idOnClose).toBe(context.spanId);
  });

  it('ends for each pipelined request of a connection that drops', async () => {
    const arrived = watchedList();
    const { url, recorder } = await start({}, arrived.add);
    const socket = connect(Number(new URL(url).port), '127.0.0.1');
    socket.write('GET /raw HTTP/1.1\r\nHost: shop\r\n\r\n'.repeat(15));
    await arrived.until((all) => all.length === 30);
    socket.destroy();
    const spans = await recorder.waitForSpans(15);
    expect(spans.every(({ tags }) => tags.error.startsWith('aborted'))).toBe(true);
  });

  it('belongs to its own request, among many on kept-alive connections', async () => {
    const agent = new Agent({ keepAlive: true, maxSockets: 3 });
    onTestFinished(() => agent.destroy());
    let count = 0;
    const { url } = await start({}, async (...exchange) => {
      await setTimeout(count++ % 3);
      answerWithContext(...exchange);
    });
    // Every other request has no headers, and must not inherit the trace of the one before it.
    const traceIds = Array.from({ length: 60 }, (_, i) =>
      i % 2 ? undefined : String(i + 1).padStart(16, 'a'),
    );
    const seen = await Promise.all(
      traceIds.map(async (id) => {
        const { body } = await call(`${url}/raw`, {
          agent,
          headers: id && { b3: `${id}-${SPAN_ID}-1` },
        });
        return JSON.parse(body).traceId;
      }),
    );
    expect(seen).toEqual(traceIds.map((id) => id ?? expect.stringMatching(/^[0-9a-f]{32}$/)));
    expect(new Set(seen).size).toBe(60);
  });

  it('starts a new trace when every header is nonsense', async () => {
    const { url, recorder } = await start({ baggage: { remoteFields: 'tenant' } });
    const names = [
      'forwarded',
      'x-forwarded-for',
      'b3',
      'x-b3-traceid',
      'traceparent',
      'tracestate',
      'baggage',
    ];
    const headers = Object.fromEntries(names.map((name) => [name, ';;=%zz,"[::\xff']));
    expect(await call(`${url}/users/7`, { headers })).toMatchObject({ status: 200, body: '7' });
    expect(await recorder.waitForSpans(1)).toMatchObject([
      { context: { parentId: undefined }, remoteEndpoint: { ip: '127.0.0.1' } },
    ]);
    expect(tracer.metrics().faults).toBe(0);
  });

  it('takes the caller from X-Forwarded-For', async () => {
    const { url, recorder } = await start();
    await call(`${url}/users/7`, { headers: { 'x-forwarded-for': '2001:db8::1, 192.0.2.1' } });
    expect((await recorder.waitForSpans(1))[0].remoteEndpoint).toEqual({ ip: '2001:db8::1' });
  });
});
