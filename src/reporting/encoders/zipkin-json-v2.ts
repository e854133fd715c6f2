import type { Endpoint, SpanData } from '../../core/span.js';
import type { Encoder } from '../transport.js';
import { jsonList } from './json-list.js';
import { JsonWriter } from './json-writer.js';
import { checkIds, kindOf, micros, wireEndpoint, zipkinName } from './wire-span.js';

let idleWriter: JsonWriter | undefined;

/** Zipkin's v2 model as JSON. As the default, it reads a span directly and makes no `WireSpan`. */
export const zipkinJsonV2: Encoder = {
  ...jsonList,
  encode(span) {
    // Taken while in use, since the `toString` of a value that a handler has set may end a span.
    const out = idleWriter ?? new JsonWriter();
    idleWriter = undefined;
    writeSpan(out.reset(), span);
    idleWriter = out;
    return out.view();
  },
};

function writeSpan(out: JsonWriter, span: SpanData): void {
  const { traceId, parentId, spanId, debug, shared } = checkIds(span.context);
  const kind = kindOf(span);
  const name = zipkinName(span.name);
  const timestamp = micros(span.timestamp);
  const duration = micros(span.duration);

  out.raw('{"traceId":"').raw(traceId);
  if (parentId) out.raw('","parentId":"').raw(parentId);
  out.raw('","id":"').raw(spanId).raw('"');
  if (kind) out.raw(',"kind":').string(kind);
  if (name) out.raw(',"name":').string(name);
  if (timestamp) out.raw(',"timestamp":').integer(timestamp);
  if (duration) out.raw(',"duration":').integer(duration);
  // Even when empty: by this key Zipkin tells v2 from v1 in a message from a broker.
  if (!writeEndpoint(out, ',"localEndpoint":', span.localEndpoint)) out.raw(',"localEndpoint":{}');
  writeEndpoint(out, ',"remoteEndpoint":', span.remoteEndpoint);
  writeAnnotations(out, span, timestamp);
  writeTags(out, span);
  if (debug) out.raw(',"debug":true');
  if (shared) out.raw(',"shared":true');
  out.raw('}');
}

/** Gives `false` if nothing usable is in it. */
function writeEndpoint(out: JsonWriter, member: string, endpoint: Endpoint | undefined): boolean {
  const wire = wireEndpoint(endpoint);
  if (!wire) return false;
  const { serviceName, ipv4, ipv6, port } = wire;
  const ip = ipv4 ?? ipv6;
  out.raw(member).raw('{');
  if (serviceName) out.raw('"serviceName":').string(serviceName.toLowerCase());
  if (ip)
    out
      .raw(serviceName ? ',' : '')
      .raw(ipv4 ? '"ipv4":' : '"ipv6":')
      .string(ip);
  if (port) out.raw(serviceName || ip ? ',"port":' : '"port":').integer(port);
  out.raw('}');
  return true;
}

function writeAnnotations(
  out: JsonWriter,
  { annotations }: SpanData,
  start: number | undefined,
): void {
  let count = 0;
  for (const { timestamp, value } of annotations) {
    out.raw(count++ === 0 ? ',"annotations":[{"timestamp":' : ',{"timestamp":');
    out
      .integer(micros(timestamp) ?? start ?? 1)
      .raw(',"value":')
      .string(value)
      .raw('}');
  }
  if (count > 0) out.raw(']');
}

function writeTags(out: JsonWriter, { tags }: SpanData): void {
  let count = 0;
  for (const key of Object.keys(tags)) {
    if (key === '') continue;
    out
      .raw(count++ === 0 ? ',"tags":{' : ',')
      .string(key)
      .raw(':')
      .string(tags[key]);
  }
  if (count > 0) out.raw('}');
}
