import { describe, expect, it } from 'vitest';
import { PARENT_ID, SPAN_ID, startTestTracing, TRACE_ID } from '../support/tracing.js';

const extract = (headers) => startTestTracing().tracer.extract(headers);
const multi = (overrides) => ({ 'X-B3-TraceId': TRACE_ID, 'X-B3-SpanId': SPAN_ID, ...overrides });
const IDS = `${TRACE_ID}-${SPAN_ID}`;

describe('reading B3', () => {
  it.each([
    [multi({}), { traceId: TRACE_ID, spanId: SPAN_ID, sampled: undefined }],
    [multi({ 'X-B3-ParentSpanId': PARENT_ID }), { parentId: PARENT_ID }],
    [multi({ 'X-B3-Sampled': 'TRUE' }), { sampled: true }],
    [multi({ 'X-B3-Sampled': 'false', 'X-B3-Flags': '2' }), { sampled: false, debug: false }],
    [
      multi({ 'X-B3-TraceId': 'abc', 'X-B3-SpanId': '1f' }),
      { traceId: '0000000000000abc', spanId: '000000000000001f' },
    ],
    [multi({ 'X-B3-TraceId': SPAN_ID.padStart(32, '0') }), { traceId: SPAN_ID }],
    [{ b3: IDS }, { traceId: TRACE_ID, spanId: SPAN_ID, sampled: undefined }],
    [{ b3: `${IDS}-${PARENT_ID}` }, { parentId: PARENT_ID, sampled: undefined }],
    [{ b3: `${IDS}-d-${PARENT_ID}` }, { parentId: PARENT_ID, sampled: true, debug: true }],
    [{ b3: `${IDS}-0-${'0'.repeat(16)}` }, { parentId: undefined, sampled: false }],
    [multi({ b3: `${PARENT_ID}-${PARENT_ID}-1` }), { traceId: PARENT_ID }],
    [multi({ b3: 'nonsense' }), { traceId: TRACE_ID }],
  ])('%o', (headers, expected) => {
    expect(extract(headers)).toMatchObject(expected);
  });

  it.each([
    ...['', '1', TRACE_ID.toUpperCase(), `${TRACE_ID}0`, '0'.repeat(32), 'xyz'].map((id) =>
      multi({ 'X-B3-TraceId': id, 'X-B3-Sampled': '1' }),
    ),
    { 'X-B3-TraceId': TRACE_ID, 'X-B3-Sampled': '1' },
    multi({ 'X-B3-ParentSpanId': '' }),
    multi({ 'X-B3-Sampled': 'd' }),
    ...[
      'true',
      `${IDS}-`,
      `${IDS}-true`,
      `${IDS}-1-${PARENT_ID}-1`,
      IDS.slice(1),
      `${TRACE_ID}-${'0'.repeat(16)}`,
    ].map((b3) => ({ b3 })),
  ])('finds nothing usable in %o', (headers) => {
    expect(extract(headers)).toEqual({});
  });
});

describe('writing B3', () => {
  const headersFor = (type, b3) => {
    const { tracer } = startTestTracing({ propagation: { type } });
    const span = tracer.startSpan('a', { parent: tracer.extract({ b3 }) });
    return { headers: tracer.inject({}, span), id: span.context.spanId };
  };

  it.each([
    ['1', { 'x-b3-sampled': '1' }],
    ['0', { 'x-b3-sampled': '0' }],
    ['d', { 'x-b3-flags': '1' }],
  ])('carries the state %s in both forms', (state, flag) => {
    const { headers, id } = headersFor('B3', `${IDS}-${state}`);
    expect(headers).toEqual({
      'x-b3-traceid': TRACE_ID,
      'x-b3-spanid': id,
      'x-b3-parentspanid': SPAN_ID,
      ...flag,
    });
    const single = headersFor('B3_SINGLE', `${IDS}-${state}`);
    expect(single.headers).toEqual({ b3: `${TRACE_ID}-${single.id}-${state}-${SPAN_ID}` });
  });
});

describe('supportsJoin', () => {
  const contextFor = (supportsJoin, headers, kind = 'SERVER') => {
    const { tracer } = startTestTracing({ supportsJoin });
    return tracer.startSpan('a', { kind, parent: tracer.extract(headers) }).context;
  };
  const b3 = `${IDS}-1-${PARENT_ID}`;

  it("makes a server span share its caller's id", () => {
    expect(contextFor(true, { b3 })).toMatchObject({
      spanId: SPAN_ID,
      parentId: PARENT_ID,
      shared: true,
    });
  });

  it('does not mark a span as shared if the caller recorded none', () => {
    expect(contextFor(true, { b3: IDS })).toMatchObject({ spanId: SPAN_ID, shared: false });
  });

  it.each([
    ['off', false, { b3 }, 'SERVER'],
    ['a consumer', true, { b3 }, 'CONSUMER'],
    ['a W3C caller', true, { traceparent: `00-${IDS}-01` }, 'SERVER'],
  ])('makes a child for %s', (_case, supportsJoin, headers, kind) => {
    expect(contextFor(supportsJoin, headers, kind)).toMatchObject({
      parentId: SPAN_ID,
      shared: false,
    });
  });
});
