import { describe, expect, it } from 'vitest';
import { PARENT_ID, SPAN_ID, startTestTracing, TRACE_ID } from '../support/tracing.js';

const IDS = `${TRACE_ID}-${SPAN_ID}`;
const traceparent = `00-${IDS}-01`;

/** The headers that the next service gets. */
function passOn(incoming, options) {
  const { tracer } = startTestTracing(options);
  return tracer.trace('a', { parent: tracer.extract(incoming) }, () => tracer.inject({}));
}

describe('traceparent', () => {
  it.each([
    [`00-${IDS}-00`, '00'],
    [`00-${IDS}-01`, '01'],
    [`00-${IDS}-02`, '02'],
    [`00-${IDS}-03`, '03'],
    [`00-${IDS}-fd`, '01'],
    [` 00-${IDS}-01\t`, '01'],
    [`cc-${IDS}-01-what-the-future-holds`, '01'],
  ])('%s goes on as version 00 with the flags %s', (value, flags) => {
    const outgoing = passOn({ TraceParent: value }).traceparent;
    expect(outgoing).toMatch(new RegExp(`^00-${TRACE_ID}-(?!${SPAN_ID})[0-9a-f]{16}-${flags}$`));
  });

  it.each([
    `ff-${IDS}-01`,
    `00-${IDS}-01-more`,
    `cc-${IDS}-01.more`,
    `00-${IDS}-1`,
    `00-${IDS.toUpperCase()}-01`,
    `00-${'0'.repeat(32)}-${SPAN_ID}-01`,
    `00-${TRACE_ID}-${'0'.repeat(16)}-01`,
    [[traceparent, traceparent]],
    [[`cc-${IDS}-01-x`, traceparent]],
  ])('%s starts a new trace, without the tracestate', (value) => {
    const outgoing = passOn({ traceparent: value, tracestate: 'a=1' });
    expect(outgoing.traceparent).not.toContain(TRACE_ID);
    expect(outgoing.tracestate).toBeUndefined();
  });

  it('has the random flag on a new trace only if w3cRandomFlag is set', () => {
    const options = { propagation: { w3cRandomFlag: true } };
    expect(passOn({}).traceparent).toMatch(/-01$/);
    expect(passOn({}, options).traceparent).toMatch(/-03$/);
    expect(passOn({ traceparent }, options).traceparent).toMatch(/-01$/);
  });

  it('pads a 64-bit id, which the next service reads as the same 16 digits', () => {
    const outgoing = passOn({ b3: `${PARENT_ID}-${SPAN_ID}-1` });
    expect(outgoing['x-b3-traceid']).toBe(PARENT_ID);
    expect(outgoing.traceparent).toContain(`00-${'0'.repeat(16)}${PARENT_ID}-`);
    expect(passOn({ traceparent: outgoing.traceparent })['x-b3-traceid']).toBe(PARENT_ID);
  });
});

describe('tracestate', () => {
  const members = (count, value = '1') => Array.from({ length: count }, (_, i) => `k${i}=${value}`);

  it.each([
    ['a=1 ,\t, b@c= 2', 'a=1,b@c= 2'],
    [['a=1', 'b=2'], 'a=1,b=2'],
    ['1a@b@c_-*/=x', '1a@b@c_-*/=x'],
    ['a=1,b=2,a=3', 'a=1,b=2'],
    [members(32).join(), members(32).join()],
    [members(33).join(), undefined],
    ['a=1,B=2', undefined],
    ['a=1,b=', undefined],
    ['a=b=c', undefined],
    ['@a=1', undefined],
    ['a=é', undefined],
    [`${'k'.repeat(257)}=1`, undefined],
    ['', undefined],
  ])('case %#', (tracestate, expected) => {
    expect(passOn({ traceparent, tracestate }).tracestate).toBe(expected);
  });

  it('is cut to 512 characters by whole members: long ones first, then the oldest', () => {
    const short = members(6, 'v'.repeat(97));
    const tracestate = [`long=${'v'.repeat(200)}`, ...short].join();
    expect(passOn({ traceparent, tracestate }).tracestate).toBe(short.slice(0, 5).join());
  });

  it('survives with the random flag when B3 names the same trace, and only then', () => {
    const w3c = { traceparent: `00-${IDS}-03`, tracestate: 'a=1' };
    const same = passOn({ ...w3c, b3: `${TRACE_ID}-${PARENT_ID}-1` });
    expect(same).toMatchObject({ tracestate: 'a=1', 'x-b3-parentspanid': PARENT_ID });
    expect(same.traceparent).toMatch(/-03$/);
    expect(passOn({ ...w3c, b3: `${PARENT_ID}-${PARENT_ID}-1` }).tracestate).toBeUndefined();
  });
});
