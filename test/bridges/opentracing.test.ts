import { followsFrom, FORMAT_BINARY, FORMAT_HTTP_HEADERS } from 'opentracing';
import { describe, expect, it } from 'vitest';
import { OpenTracingBridge } from '../../src/bridges/opentracing/index.js';
import { SPAN_ID, startTestTracing, TRACE_ID } from '../support/tracing.js';

const bridge = new OpenTracingBridge();

describe('the OpenTracing bridge', () => {
  it('nests their spans in ours, and ours in theirs', () => {
    const { tracer, recorder } = startTestTracing();
    const theirs = tracer.trace('ours', () => bridge.startSpan('theirs'));
    bridge.withSpan(theirs, () =>
      tracer.trace('ours again', () => bridge.activeSpan().setTag('seen', 1)),
    );
    bridge.startSpan('child', { childOf: theirs }).finish();
    bridge.startSpan('follower', { references: [followsFrom(theirs.context())] }).finish();
    theirs.finish();
    expect(recorder.tree()).toBe('ours\n  theirs\n    ours again\n    child\n    follower');
    expect(recorder.spans[1].tags.seen).toBe('1');
  });

  it('maps tags, logs, times and errors', () => {
    const { recorder } = startTestTracing();
    const tags = { 'span.kind': 'client', 'peer.service': 'db', error: false, rows: 3 };
    const span = bridge.startSpan('draft', { startTime: 1000.5, tags }).setOperationName('query');
    span.log({ event: 'retry', attempt: 2 }, 1001).finish(1002);
    const failed = bridge
      .startSpan('failed')
      .log({ event: 'error', 'error.object': new Error('broke') });
    failed.setTag('error', true).finish();

    expect(recorder.tree()).toBe('query (CLIENT)\nfailed ! broke');
    expect(recorder.spans[0]).toMatchObject({
      timestamp: 1_000_500,
      duration: 1500,
      remoteEndpoint: { serviceName: 'db' },
      tags: { rows: '3' },
      annotations: [{ value: 'retry {"attempt":2}', timestamp: 1_001_000 }],
    });
  });

  it('extracts and injects headers with baggage', () => {
    startTestTracing({ baggage: { remoteFields: ['tenant', 'user'] } });
    const childOf = bridge.extract(FORMAT_HTTP_HEADERS, {
      b3: `${TRACE_ID}-${SPAN_ID}-0`,
      tenant: 'acme',
    });
    const span = bridge.startSpan('a', { childOf }).setBaggageItem('user', 'ada');
    const headers = {};
    bridge.inject(span, FORMAT_HTTP_HEADERS, headers);

    expect(span.getBaggageItem('tenant')).toBe('acme');
    expect(headers).toMatchObject({
      traceparent: `00-${TRACE_ID}-${span.context().toSpanId()}-00`,
      'x-b3-parentspanid': SPAN_ID,
      user: 'ada',
    });
    expect([
      bridge.extract(FORMAT_HTTP_HEADERS, {}),
      bridge.extract(FORMAT_BINARY, headers),
    ]).toEqual([null, null]);
  });

  it('does nothing while no app runs', () => {
    const span = bridge.startSpan('a').setTag('b', 1);
    expect([span.context().toTraceId(), bridge.withSpan(span, () => 1)]).toEqual(['', 1]);
  });
});
