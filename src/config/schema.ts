import * as v from 'valibot';
import type { Sampler } from '../core/contexts.js';
import * as is from './value-types.js';

/** A branch of the tree, which may be left out as a whole. */
function group<const Entries extends v.ObjectEntries>(entries: Entries) {
  const allowed = `an object with any of ${Object.keys(entries).join(', ')}`;
  const schema = v.strictObject(entries, allowed);
  return v.optional(schema, {} as v.InferInput<typeof schema>);
}

export const optionsSchema = group({
  enabled: v.optional(is.flag, true),
  serviceName: v.optional(is.serviceName),
  traceId128: v.optional(is.flag, true),
  supportsJoin: v.optional(is.flag, false),
  spanNaming: v.optional(is.oneOf(['as-written', 'hyphenated']), 'as-written'),
  handlers: v.optional(v.array(is.spanHandler, 'a list of span handlers'), []),
  sampler: group({
    rate: v.optional(is.numberFrom(0), 10),
    probability: v.optional(is.numberFrom(0, 1)),
    custom: v.optional(is.callback<Sampler>()),
  }),
  propagation: group({
    type: v.optional(
      v.pipe(
        is.listOf(is.oneOf(['B3', 'B3_SINGLE', 'W3C'])),
        v.minLength(1, 'at least one format'),
      ),
      ['B3', 'W3C'],
    ),
    w3cRandomFlag: v.optional(is.flag, false),
  }),
  web: group({
    enabled: v.optional(is.flag, true),
    minErrorStatus: v.optional(is.integerFrom(100, 600), 500),
    client: group({ enabled: v.optional(is.flag, true) }),
  }),
  zipkin: group({
    enabled: v.optional(is.flag, true),
    baseUrl: v.optional(is.httpUrl, 'http://localhost:9411'),
    service: group({ name: v.optional(is.serviceName) }),
    queuedMaxSpans: v.optional(is.integerFrom(1), 10_000),
    queuedMaxBytes: v.optional(is.integerFrom(1), 16 * 1024 * 1024),
    messageMaxBytes: v.optional(is.integerFrom(1), 500_000),
    messageTimeout: v.optional(is.duration, '1s'),
    closeTimeout: v.optional(is.duration, '1s'),
    requestTimeout: v.optional(is.duration, '10s'),
  }),
});

/** The options once they are checked, with every default filled in. */
export type Settings = v.InferOutput<typeof optionsSchema>;
