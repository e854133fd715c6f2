import type { Endpoint, SpanData } from '../../core/span.js';
import { toText } from '../../core/text.js';
import type { Encoder } from '../transport.js';
import { jsonList } from './json-list.js';
import { kindOf, micros, wireEndpoint } from './wire-values.js';

const quote = (value: unknown): string => JSON.stringify(toText(value, Infinity));

/** Zipkin's v2 model as JSON. */
export const zipkinJsonV2: Encoder = {
  ...jsonList,
  encode(span) {
    // Zipkin takes any body with the bytes `yAnnotations"` for v1, and then refuses all of it.
    return Buffer.from(spanJson(span).replaceAll('yAnnotations"', 'yAnnotation\\u0073"'));
  },
};

function spanJson(span: SpanData): string {
  const { traceId, parentId, spanId, debug, shared } = span.context;
  const [kind, timestamp, duration] = [kindOf(span), micros(span.timestamp), micros(span.duration)];
  const name = toText(span.name).toLowerCase();

  let json = `{"traceId":"${traceId}"`;
  if (parentId) json += `,"parentId":"${parentId}"`;
  json += `,"id":"${spanId}"`;
  if (kind) json += `,"kind":"${kind}"`;
  if (name) json += `,"name":${quote(name)}`;
  if (timestamp) json += `,"timestamp":${timestamp}`;
  if (duration) json += `,"duration":${duration}`;
  json += endpointJson('localEndpoint', span.localEndpoint);
  json += endpointJson('remoteEndpoint', span.remoteEndpoint);
  json += annotationsJson(span) + tagsJson(span);
  if (debug) json += ',"debug":true';
  if (shared) json += ',"shared":true';
  return `${json}}`;
}

function endpointJson(field: string, endpoint: Endpoint | undefined): string {
  const wire = wireEndpoint(endpoint);
  if (wire?.serviceName) wire.serviceName = wire.serviceName.toLowerCase();
  return wire ? `,"${field}":${JSON.stringify(wire)}` : '';
}

function annotationsJson({ annotations, timestamp: start }: SpanData): string {
  let json = '';
  for (const { timestamp, value } of annotations) {
    json += `,{"timestamp":${micros(timestamp) ?? micros(start) ?? 1},"value":${quote(value)}}`;
  }
  return json && `,"annotations":[${json.slice(1)}]`;
}

function tagsJson({ tags }: SpanData): string {
  let json = '';
  for (const key of Object.keys(tags)) json += `,${quote(key)}:${quote(tags[key])}`;
  return json && `,"tags":{${json.slice(1)}}`;
}
