import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { zipkinJsonV2 } from '../../src/reporting/encoders/zipkin-json-v2.js';
import { startCollector } from '../support/servers.js';
import { PARENT_ID, SPAN_ID, TRACE_ID } from '../support/tracing.js';
import { reportingTo, spanData } from './support.js';

const encoded = (...args) => JSON.parse(zipkinJsonV2.encode(spanData(...args)).toString());

describe('Zipkin JSON v2', () => {
  it('holds every field, with names in lower case', () => {
    const fields = {
      name: 'GET /Orders/:id',
      kind: 'SERVER',
      localEndpoint: { serviceName: 'Shop', ip: '10.0.0.1', port: 80 },
      remoteEndpoint: { ip: '2001:db8::1' },
      annotations: [{ timestamp: 7, value: 'Paid' }],
      tags: { Order: 'A"\n\u2028é' },
    };

    expect(encoded(fields, { parentId: PARENT_ID, debug: true, shared: true })).toEqual({
      traceId: TRACE_ID,
      parentId: PARENT_ID,
      id: SPAN_ID,
      kind: 'SERVER',
      name: 'get /orders/:id',
      timestamp: 1_700_000_000_000_001,
      duration: 250,
      localEndpoint: { serviceName: 'shop', ipv4: '10.0.0.1', port: 80 },
      remoteEndpoint: { ipv6: '2001:db8::1' },
      annotations: [{ timestamp: 7, value: 'Paid' }],
      tags: { Order: 'A"\n\u2028é' },
      debug: true,
      shared: true,
    });
  });

  it('leaves out what is absent or unusable', () => {
    const remoteEndpoint = { ip: 'db.internal', port: 70_000 };
    const span = encoded({ name: '', kind: 'server', duration: NaN, remoteEndpoint });

    expect(Object.keys(span)).toEqual(['traceId', 'id', 'timestamp', 'localEndpoint']);
  });

  it('writes the IPv4 peer of a dual-stack socket as IPv4', () => {
    const { remoteEndpoint } = encoded({ remoteEndpoint: { ip: '::ffff:10.0.0.2' } });

    expect(remoteEndpoint).toEqual({ ipv4: '10.0.0.2' });
  });

  it('sends strings and integers, whatever a handler left in the span', async () => {
    const collector = await startCollector();
    const end = (span) => {
      Object.assign(span.tags, { number: 1.5, flag: true, big: 10n, nothing: null });
      Object.assign(span, { timestamp: 1000.25, duration: 0.2 });
    };
    const { tracer } = reportingTo(collector.url, {}, { handlers: [{ end }] });
    tracer.startSpan('work').finish();
    await tracer.flush();

    expect(collector.spans[0]).toMatchObject({
      timestamp: 1001,
      duration: 1,
      tags: { number: '1.5', flag: 'true', big: '10', nothing: '' },
    });
  });

  it('avoids the bytes by which Zipkin recognises v1', () => {
    const bytes = zipkinJsonV2.encode(spanData({ tags: { method: 'applyAnnotations' } }));

    expect(bytes.includes('yAnnotations"')).toBe(false);
    expect(JSON.parse(bytes.toString()).tags).toEqual({ method: 'applyAnnotations' });
  });

  it('writes any text and any whole number, also past the size of its buffer', () => {
    const text = fc.oneof(fc.string({ unit: 'binary' }), fc.string({ unit: 'binary-ascii' }));
    const survives = (value, repeats, duration) => {
      const tags = { a: value.repeat(repeats), b: 'x'.repeat(repeats) };
      expect(encoded({ tags, duration })).toMatchObject({ tags, duration });
    };
    const numbers = fc.oneof(
      fc.integer({ min: 1, max: Number.MAX_SAFE_INTEGER }),
      fc.constantFrom(9, 10, 1e15),
    );
    fc.assert(fc.property(text, fc.constantFrom(1, 70_000), numbers, survives), { seed: 7 });
  });

  it('writes any key alike the first time and the next, past the number that it remembers', () => {
    const odd = ['applyAnnotations', 'é"\\\n', 'k'.repeat(65)];
    const keys = [...odd, ...Array.from({ length: 300 }, (_, index) => `key${index}`)];
    const tags = Object.fromEntries(keys.map((key) => [key, 'value']));
    const [first, next] = [1, 2].map(() => zipkinJsonV2.encode(spanData({ tags })).toString());

    expect(JSON.parse(first).tags).toEqual(tags);
    expect(next).toBe(first);
    expect(next).not.toContain('yAnnotations"');
  });

  it('gives each span its own local endpoint, also one that has changed', () => {
    const [shop, stock] = ['Shöp', 'stock'].map((serviceName) => Object.freeze({ serviceName }));
    const changing = { serviceName: 'before' };
    const nameOf = (localEndpoint) => encoded({ localEndpoint }).localEndpoint.serviceName;

    const names = [shop, shop, stock, undefined, shop, changing].map(nameOf);
    changing.serviceName = 'after';

    expect(names).toEqual(['shöp', 'shöp', 'stock', undefined, 'shöp', 'before']);
    expect(nameOf(changing)).toBe('after');
  });

  describe.each(['traceId', 'parentId', 'spanId'])('a %s', (field) => {
    const endingIn = (last) => SPAN_ID.slice(1) + last;
    const bad = [...'/:`gA"\u0161'].map(endingIn);
    it.each([...bad, '0'.repeat(16), SPAN_ID.slice(1), `${SPAN_ID}1`, TRACE_ID + SPAN_ID, 7])(
      'of %s is refused',
      (id) => expect(() => encoded({}, { [field]: id })).toThrow(`its ${field} is not an id`),
    );
  });

  it('is not disturbed by a value whose string form encodes another span', () => {
    const value = { toString: () => encoded({ name: 'inner' }).name };
    expect(encoded({ name: 'outer', tags: { value } })).toMatchObject({
      name: 'outer',
      tags: { value: 'inner' },
    });
  });

  it.each([0, 1, 3])('knows the size of a message of %i spans', (count) => {
    const spans = Array(count).fill(zipkinJsonV2.encode(spanData({ name: 'é' })));
    const message = zipkinJsonV2.join(spans);

    expect(JSON.parse(message.toString())).toHaveLength(count);
    expect(message.length).toBe(zipkinJsonV2.messageSize(count, Buffer.concat(spans).length));
  });
});
