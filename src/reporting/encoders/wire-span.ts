import { isIPv4, isIPv6 } from 'node:net';
import type { Annotation, Endpoint, SpanData, SpanKind } from '../../core/span.js';
import { toText } from '../../core/text.js';

// A back end refuses a whole batch for one bad value, and span handlers can put anything into a
// span. Encoders therefore see a span only in this checked form.

const KINDS: readonly unknown[] = ['CLIENT', 'SERVER', 'PRODUCER', 'CONSUMER'] satisfies SpanKind[];
const TRACE_ID = /^(?!0+$)(?:[0-9a-f]{16}){1,2}$/;
const SPAN_ID = /^(?!0+$)[0-9a-f]{16}$/;
const LONE_SURROGATE = /\p{Surrogate}/gu;

export interface WireEndpoint {
  serviceName?: string;
  ipv4?: string;
  ipv6?: string;
  port?: number;
}

export interface WireSpan {
  readonly traceId: string;
  readonly parentId: string | undefined;
  readonly id: string;
  readonly kind: SpanKind | undefined;
  readonly name: string;
  readonly timestamp: number | undefined;
  readonly duration: number | undefined;
  readonly localEndpoint: WireEndpoint | undefined;
  readonly remoteEndpoint: WireEndpoint | undefined;
  readonly annotations: readonly Annotation[];
  readonly tags: readonly (readonly [key: string, value: string])[];
  readonly debug: boolean;
  readonly shared: boolean;
}

/** Mends or leaves out each bad value. It throws only for ids, without which there is no span. */
export function wireSpan(span: SpanData): WireSpan {
  const { traceId, parentId, spanId, debug, shared } = span.context;
  const timestamp = micros(span.timestamp);
  return {
    traceId: checkedId('traceId', traceId, TRACE_ID),
    parentId: parentId ? checkedId('parentId', parentId, SPAN_ID) : undefined,
    id: checkedId('spanId', spanId, SPAN_ID),
    kind: KINDS.includes(span.kind) ? span.kind : undefined,
    name: wireText(span.name),
    timestamp,
    duration: micros(span.duration),
    localEndpoint: wireEndpoint(span.localEndpoint),
    remoteEndpoint: wireEndpoint(span.remoteEndpoint),
    annotations: Array.from(span.annotations, (each) => ({
      timestamp: micros(each.timestamp) ?? timestamp ?? 1,
      value: wireText(each.value),
    })),
    tags: Object.keys(span.tags)
      .filter((key) => key !== '')
      .map((key) => [wireText(key), wireText(span.tags[key])]),
    debug: Boolean(debug),
    shared: Boolean(shared),
  };
}

/** A span with names in lower case, as Zipkin stores them. */
export function zipkinSpan(span: SpanData): WireSpan {
  const wire = wireSpan(span);
  for (const endpoint of [wire.localEndpoint, wire.remoteEndpoint]) {
    if (endpoint?.serviceName) endpoint.serviceName = endpoint.serviceName.toLowerCase();
  }
  return { ...wire, name: wire.name.toLowerCase() };
}

/** Text that has a UTF-8 form. Protobuf parsers refuse any other. */
export function wireText(value: unknown): string {
  const text = typeof value === 'string' ? value : toText(value);
  return text.replace(LONE_SURROGATE, '\uFFFD');
}

function checkedId(field: string, id: unknown, form: RegExp): string {
  if (typeof id === 'string' && form.test(id)) return id;
  throw new Error(`its ${field} is not an id of lower-case hex digits`);
}

/** Whole microseconds, or `undefined` for anything that is not a positive time. */
function micros(value: unknown): number | undefined {
  const isTime = typeof value === 'number' && value > 0 && value <= Number.MAX_SAFE_INTEGER;
  return isTime ? Math.ceil(value) : undefined;
}

/** `undefined` if nothing usable is left. */
function wireEndpoint(endpoint: Endpoint | undefined): WireEndpoint | undefined {
  if (!endpoint) return undefined;
  const wire: WireEndpoint = {};
  const serviceName = wireText(endpoint.serviceName);
  if (serviceName) wire.serviceName = serviceName;
  // A dual-stack socket shows an IPv4 peer as ::ffff:1.2.3.4, and a link-local one with its zone.
  const ip = toText(endpoint.ip).replace(/^::ffff:(?=\d+\.)|%.*$/gi, '');
  if (isIPv4(ip)) wire.ipv4 = ip;
  else if (isIPv6(ip)) wire.ipv6 = new URL(`http://[${ip}]`).hostname.slice(1, -1);
  const { port = 0 } = endpoint;
  if (Number.isInteger(port) && port > 0 && port <= 65535) wire.port = port;
  return Object.keys(wire).length > 0 ? wire : undefined;
}
