import { writeFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { createServer as createTcpServer } from 'node:net';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { Agent } from 'undici';
import { Agent as Agent6 } from 'undici6';
import { describe, expect, it, onTestFinished } from 'vitest';
import { loopbackCertificate } from '../support/certificate.js';
import { scratchFolder } from '../support/process.js';
import { deadUrl, listen, startCollector } from '../support/servers.js';
import { finishSpans, namesOf, NEVER, reportingTo, startReceiver } from './support.js';

async function sendOne(tracer) {
  finishSpans(tracer, 1);
  await tracer.flush();
}

/** The request that carries one span, with these options. */
async function requestWith(zipkin, toBaseUrl = (url) => url) {
  const receiver = await startReceiver();
  await sendOne(reportingTo(toBaseUrl(receiver.url), zipkin).tracer);
  return receiver.requests[0];
}

describe('the request', () => {
  it.each([
    ['', {}, '/api/v2/spans'],
    ['/zipkin/', {}, '/zipkin/api/v2/spans'],
    ['/api/v2/spans/', {}, '/api/v2/spans'],
    ['/?key=1', {}, '/api/v2/spans?key=1'],
    ['', { encoder: 'JSON_V1' }, '/api/v1/spans'],
    ['/base', { apiPath: 'ingest' }, '/base/ingest'],
    ['/whole/', { apiPath: '' }, '/whole/'],
  ])('for the base path "%s" and %j goes to %s', async (path, zipkin, expected) => {
    expect((await requestWith(zipkin, (url) => url + path)).url).toBe(expected);
  });

  it('has the given headers', async () => {
    const { headers } = await requestWith({ headers: { 'X-Api-Key': 'k1' } });

    expect(headers).toMatchObject({ 'x-api-key': 'k1', 'content-type': 'application/json' });
  });

  it.each([
    ['the URL', {}, 'ann:p@ss'],
    ['the options, ahead of the URL', { username: 'bob', password: 'wörd' }, 'bob:wörd'],
  ])('has basic authentication from %s', async (_source, zipkin, pair) => {
    const { headers } = await requestWith(zipkin, (url) => url.replace('//', '//ann:p%40ss@'));

    expect(headers.authorization).toBe(`Basic ${Buffer.from(pair).toString('base64')}`);
  });

  it('is compressed on request', async () => {
    const { headers, body } = await requestWith({ compression: { enabled: true } });

    expect(headers['content-encoding']).toBe('gzip');
    expect(namesOf(JSON.parse(gunzipSync(body).toString()))).toEqual(['s0']);
  });

  it('is repeated without a warning when its idle connection turns out to be closed', async () => {
    const receiver = await startReceiver(({ socket }) => {
      if (receiver.requests.length === 2) socket.resetAndDestroy();
    });
    const { tracer, warnings } = reportingTo(receiver.url);
    await sendOne(tracer);
    await sendOne(tracer);

    expect(receiver.requests[1].socket).toBe(receiver.requests[0].socket);
    expect(tracer.metrics().sent).toBe(2);
    expect(warnings).toEqual([]);
  });

  it('does not hold up the next when the server answers without reading it', async () => {
    const refusal = 'HTTP/1.1 400 Bad Request\r\ncontent-length: 0\r\n\r\n';
    const server = createTcpServer((socket) =>
      socket.once('data', () => socket.pause().write(refusal)),
    );
    const limits = { messageMaxBytes: 16_000_000, requestTimeout: NEVER };
    const { tracer } = reportingTo(await listen(server), limits);
    const tags = Array.from({ length: 100 }, (_, index) => [index, 'x'.repeat(4000)]);
    finishSpans(tracer, 35, Object.fromEntries(tags));
    await tracer.flush();
    await sendOne(tracer);

    expect(tracer.metrics().droppedBy).toEqual({ rejected: 36 });
  });

  it.each([
    [7, Agent],
    [6, Agent6],
  ])("goes through the user's dispatcher of undici %i, untraced", async (_version, Dispatcher) => {
    const statuses = [503];
    const collector = await startCollector(() => statuses.shift() ?? 202);
    const dispatcher = new Dispatcher();
    onTestFinished(() => dispatcher.close());
    const origins = [];
    dispatcher.on('connect', (origin) => origins.push(origin.origin));
    const { tracer } = reportingTo(collector.url, { dispatcher });
    await sendOne(tracer);

    expect(origins).toContain(collector.url);
    expect(namesOf(collector.spans)).toEqual(['s0']);
    expect(tracer.metrics().finished).toBe(1);
  });
});

describe('TLS', () => {
  async function secureReceiver() {
    const { key, cert } = await loopbackCertificate();
    const [certFile, keyFile] = ['cert', 'key'].map((name) => join(scratchFolder(), name));
    writeFileSync(certFile, cert);
    writeFileSync(keyFile, key);
    const server = createServer({ key, cert, requestCert: true, rejectUnauthorized: false });
    return { ...(await startReceiver(undefined, server)), certFile, keyFile };
  }

  it('trusts tls.caFile, and shows tls.certFile', async () => {
    const { url, certFile, keyFile, requests } = await secureReceiver();
    await sendOne(reportingTo(url, { tls: { caFile: certFile, certFile, keyFile } }).tracer);

    expect(requests[0].socket.getPeerCertificate().subject.CN).toBe('127.0.0.1');
  });

  it('sends nothing to a server that it cannot verify', async () => {
    const { url, requests } = await secureReceiver();
    const { tracer, waitForWarnings } = reportingTo(url, { messageTimeout: 1, closeTimeout: 1 });
    finishSpans(tracer, 1);

    expect((await waitForWarnings(1))[0]).toMatch(/self-signed certificate/);
    expect(requests).toEqual([]);
  });

  it('fails the boot for a file that is missing', async () => {
    const [url, caFile] = [await deadUrl(), join(scratchFolder(), 'none.pem')];

    expect(() => reportingTo(url, { tls: { caFile } })).toThrow(/zipkin\.tls .*none\.pem/);
  });
});

describe('several URLs', () => {
  it('move on from one that fails, say so once, and stay with the one that works', async () => {
    const [failing, working] = [await startCollector(() => 503), await startCollector()];
    const { tracer, warnings } = reportingTo([await deadUrl(), failing.url, working.url]);
    await sendOne(tracer);
    await sendOne(tracer);

    expect([failing.requests.length, working.spans.length]).toEqual([1, 2]);
    expect(warnings).toEqual([expect.stringContaining(`Spans go to ${working.url}`)]);
  });

  it('move on from one that never answers', async () => {
    const [silent, working] = [await startCollector(() => undefined), await startCollector()];
    await sendOne(reportingTo([silent.url, working.url], { requestTimeout: '300ms' }).tracer);

    expect(namesOf(working.spans)).toContain('s0');
  });

  it('do not offer a refused message to the next', async () => {
    const [refusing, other] = [await startCollector(() => 400), await startCollector()];
    const { tracer } = reportingTo([refusing.url, other.url]);
    await sendOne(tracer);

    expect(tracer.metrics().droppedBy).toEqual({ rejected: 1 });
    expect(other.requests).toEqual([]);
  });
});

describe('discover', () => {
  it('is asked before each message, outside any trace', async () => {
    const [first, second] = [await startCollector(), await startCollector()];
    const registry = await startReceiver(() => ({
      body: first.spans.length === 0 ? first.url : second.url,
    }));
    const discover = async () => (await fetch(registry.url)).text();
    const { tracer } = reportingTo(undefined, { discover });
    await tracer.trace('caller', () => sendOne(tracer));
    await tracer.flush();

    expect([namesOf(first.spans), namesOf(second.spans)]).toEqual([['s0'], ['caller']]);
    expect(tracer.metrics().finished).toBe(2);
  });

  it.each([
    ['throws', () => Promise.reject(new Error('registry is down')), 'registry is down'],
    ['gives nothing', () => [], 'gave no http'],
    ['gives nonsense', () => 'ann:hunter2@host', 'gave no http'],
    ['never answers', () => new Promise(() => {}), 'no answer within'],
  ])('loses no span when it %s', async (_what, misbehave, cause) => {
    const collector = await startCollector();
    const answers = [misbehave];
    const discover = () => answers.shift()?.() ?? [collector.url];
    const { tracer, warnings } = reportingTo(undefined, { discover, requestTimeout: '300ms' });
    await sendOne(tracer);

    expect(namesOf(collector.spans)).toContain('s0');
    expect(warnings).toEqual([expect.stringMatching(`zipkin.discover: .*${cause}`)]);
    expect(warnings[0]).not.toContain('hunter2');
  });
});
