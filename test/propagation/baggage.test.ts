import { validateHeaderValue } from 'node:http';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { startTestTracing } from '../support/tracing.js';

const baggage = { remoteFields: ['Tenant', 'country'], localFields: 'secret' };
const start = (options) => startTestTracing({ baggage, propagation: { type: 'W3C' }, ...options });

function headersWith(tracer, values, carrier = {}) {
  return tracer.trace('a', () => {
    for (const [name, value] of Object.entries(values)) tracer.setBaggage(name, value);
    return tracer.inject(carrier);
  });
}

const valueFrom = (tracer, headers, name) =>
  tracer.trace('a', { parent: tracer.extract(headers) }, () => tracer.getBaggage(name));

describe('baggage in a process', () => {
  it('goes from a span to its later children, and never back', () => {
    const { tracer } = start();
    tracer.trace('parent', () => {
      const earlier = tracer.startSpan('earlier');
      expect(tracer.setBaggage('TENANT', 7)).toBe(true);
      tracer.trace('child', () => {
        expect(tracer.getBaggage('tenant')).toBe('7');
        tracer.setBaggage('tenant', null);
        expect(tracer.getBaggage('tenant')).toBeUndefined();
      });
      expect(tracer.getBaggage('Tenant')).toBe('7');
      expect(tracer.withSpan(earlier, () => tracer.getBaggage('tenant'))).toBeUndefined();
    });
  });

  it('refuses an undeclared field, with the cure, and any field outside a span', () => {
    const { tracer, warnings } = start();
    expect(tracer.setBaggage('tenant', 'a')).toBe(false);
    expect(tracer.trace('a', () => tracer.setBaggage('colour', 'red'))).toBe(false);
    expect(warnings).toEqual([expect.stringMatching(/"colour" is not declared.*remoteFields/)]);
  });

  it('tags each span with the tag fields that it has at its end', () => {
    const { tracer, recorder } = start({
      baggage: { ...baggage, tagFields: ['Tenant', 'secret'] },
    });
    tracer.trace('parent', () => {
      tracer.setBaggage('tenant', 'acme');
      tracer.setBaggage('country', 'NZ');
      tracer.trace('child', () => tracer.setBaggage('secret', 's'));
    });
    expect(recorder.spans.map(({ tags }) => ({ ...tags }))).toEqual([
      { Tenant: 'acme', secret: 's' },
      { Tenant: 'acme' },
    ]);
  });
});

describe('baggage in headers', () => {
  it('sends remote fields both ways, also when unsampled, and local ones never', () => {
    const { tracer } = start({ sampler: { rate: 0 } });
    expect(headersWith(tracer, { tenant: 'a, b', country: 'NZ', secret: 's' })).toEqual({
      traceparent: expect.any(String),
      tenant: 'a, b',
      country: 'NZ',
      baggage: 'Tenant=a%2C%20b,country=NZ',
    });
    expect(valueFrom(tracer, { secret: 's', baggage: 'secret=s' }, 'secret')).toBeUndefined();
  });

  it('writes the W3C header only with W3C propagation', () => {
    const { tracer } = start({ propagation: { type: 'B3_SINGLE' } });
    expect(Object.keys(headersWith(tracer, { tenant: 'a' }))).toEqual(['b3', 'tenant']);
  });

  it("keeps other tools' members of the baggage header", () => {
    const headers = headersWith(
      start().tracer,
      { tenant: 'new' },
      { Baggage: 'vendor=1;p, tenant=old' },
    );
    expect(headers.baggage).toBe('vendor=1;p,Tenant=new');
    expect(headers.Baggage).toBeUndefined();
  });

  it.each([
    [{ TENANT: '100% plain' }, '100% plain'],
    [{ baggage: 'x=1, tenant = caf%C3%A9 ;ttl=3' }, 'café'],
    [{ baggage: 'tenant=a=b' }, 'a=b'],
    [{ baggage: ',,=,tenant=50%' }, '50%'],
    [{ baggage: 'tenant=client', tenant: 'gateway' }, 'gateway'],
    [{ baggage: 'tenant' }, undefined],
  ])('reads %o, even without trace ids', (headers, expected) => {
    expect(valueFrom(start().tracer, headers, 'tenant')).toBe(expected);
  });

  it('carries any text there and back, in valid headers', () => {
    const { tracer } = start();
    const roundTrips = (value) => {
      const headers = headersWith(tracer, { tenant: value });
      for (const [name, text] of Object.entries(headers)) validateHeaderValue(name, text);
      // Servers trim header values.
      expect(valueFrom(tracer, { ...headers, tenant: headers.tenant.trim() }, 'tenant')).toBe(
        value,
      );
    };
    const text = fc.oneof(fc.string({ unit: 'binary' }), fc.string({ unit: 'binary-ascii' }));
    fc.assert(fc.property(text, roundTrips), { seed: 5, numRuns: 500 });
    expect(headersWith(tracer, { tenant: '\ud800' }).tenant).toBe('%EF%BF%BD');
  });
});

describe('the limits of baggage', () => {
  it('refuse a value over 1024 encoded bytes, set or received, and keep the old one', () => {
    const { tracer, warnings } = start();
    tracer.trace('a', () => {
      expect(tracer.setBaggage('tenant', 'x'.repeat(1024))).toBe(true);
      expect(tracer.setBaggage('tenant', 'é'.repeat(171))).toBe(false);
      expect(tracer.getBaggage('tenant')).toHaveLength(1024);
    });
    expect(valueFrom(tracer, { tenant: 'x'.repeat(1025) }, 'tenant')).toBeUndefined();
    expect(warnings).toEqual([expect.stringContaining('over 1024 bytes')]);
  });

  it('refuse what would take the whole over 4096 bytes', () => {
    const remoteFields = ['a', 'b', 'c', 'd', 'e'];
    const { tracer } = start({ baggage: { remoteFields } });
    const accepted = tracer.trace('a', () =>
      remoteFields.map((name) => tracer.setBaggage(name, 'x'.repeat(1021))),
    );
    expect(accepted).toEqual([true, true, true, true, false]);
  });

  it.each([
    [{ remoteFields: Array.from({ length: 65 }, (_, i) => `f${i}`) }, 'at most 64 fields'],
    [{ remoteFields: 'two words' }, "baggage.remoteFields[0] is 'two words'"],
    [{ remoteFields: 'Content-Length' }, 'a name that HTTP and tracing do not use'],
    [{ remoteFields: 'a', localFields: 'A' }, 'not also remote'],
    [{ tagFields: 'a' }, 'baggage.tagFields has'],
    [{ localFields: 'level', correlationFields: 'level' }, 'a key that log lines do not have'],
  ])('fail the boot for case %#', (wrong, message) => {
    expect(() => start({ baggage: wrong })).toThrow(message);
  });
});
