import { isIPv4, isIPv6 } from 'node:net';
import type { Endpoint, SpanData, SpanKind } from '../../core/span.js';
import { toText } from '../../core/text.js';

// A back end refuses a whole batch for one bad value, and span handlers can put anything into a
// span. Encoders therefore read spans through these functions.

const KINDS: readonly unknown[] = ['CLIENT', 'SERVER', 'PRODUCER', 'CONSUMER'] satisfies SpanKind[];

export interface WireEndpoint {
  serviceName?: string;
  ipv4?: string;
  ipv6?: string;
  port?: number;
}

export function kindOf(span: SpanData): SpanKind | undefined {
  return KINDS.includes(span.kind) ? span.kind : undefined;
}

/** Whole microseconds, or `undefined` for anything that is not a positive time. */
export function micros(value: unknown): number | undefined {
  const isTime = typeof value === 'number' && value > 0 && value <= Number.MAX_SAFE_INTEGER;
  return isTime ? Math.ceil(value) : undefined;
}

/** `undefined` if nothing usable is left. */
export function wireEndpoint(endpoint: Endpoint | undefined): WireEndpoint | undefined {
  if (!endpoint) return undefined;
  const wire: WireEndpoint = {};
  const serviceName = toText(endpoint.serviceName);
  if (serviceName) wire.serviceName = serviceName;
  // A dual-stack socket shows an IPv4 peer as ::ffff:1.2.3.4, and a link-local one with its zone.
  const ip = toText(endpoint.ip).replace(/^::ffff:(?=\d+\.)|%.*$/gi, '');
  if (isIPv4(ip)) wire.ipv4 = ip;
  else if (isIPv6(ip)) wire.ipv6 = ip;
  const { port = 0 } = endpoint;
  if (Number.isInteger(port) && port > 0 && port <= 65535) wire.port = port;
  return Object.keys(wire).length > 0 ? wire : undefined;
}
