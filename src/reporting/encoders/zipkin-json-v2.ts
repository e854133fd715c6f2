import type { Encoder } from '../transport.js';
import { jsonList } from './json-list.js';
import { zipkinSpan, type WireSpan } from './wire-span.js';

const { stringify } = JSON;

/** Zipkin's v2 model as JSON. */
export const zipkinJsonV2: Encoder = {
  ...jsonList,
  encode(span) {
    // Zipkin takes any body with the bytes `yAnnotations"` for v1, and then refuses all of it.
    const json = spanJson(zipkinSpan(span)).replaceAll('yAnnotations"', 'yAnnotation\\u0073"');
    return Buffer.from(json);
  },
};

function spanJson(span: WireSpan): string {
  let json = `{"traceId":"${span.traceId}"`;
  if (span.parentId) json += `,"parentId":"${span.parentId}"`;
  json += `,"id":"${span.id}"`;
  if (span.kind) json += `,"kind":"${span.kind}"`;
  if (span.name) json += `,"name":${stringify(span.name)}`;
  if (span.timestamp) json += `,"timestamp":${span.timestamp}`;
  if (span.duration) json += `,"duration":${span.duration}`;
  // Even when empty: by this key Zipkin tells v2 from v1 in a message from a broker.
  json += `,"localEndpoint":${stringify(span.localEndpoint ?? {})}`;
  if (span.remoteEndpoint) json += `,"remoteEndpoint":${stringify(span.remoteEndpoint)}`;
  if (span.annotations.length > 0) json += `,"annotations":${stringify(span.annotations)}`;
  const tags = span.tags.map(([key, value]) => `${stringify(key)}:${stringify(value)}`);
  if (tags.length > 0) json += `,"tags":{${tags.join(',')}}`;
  if (span.debug) json += ',"debug":true';
  if (span.shared) json += ',"shared":true';
  return `${json}}`;
}
