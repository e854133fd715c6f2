import { group, option, unsetOption } from './tree.js';
import * as is from './value-types.js';

/** The branches that say where spans go. */
export const reportingBranches = {
  zipkin: group({
    enabled: option(
      is.flag,
      true,
      'Whether spans are sent to Zipkin. Ids reach logs and headers either way.',
    ),
    baseUrl: option(is.httpUrl, 'http://localhost:9411', 'Where Zipkin is.'),
    service: group({
      name: unsetOption(
        is.serviceName,
        "Sleuth's way to name the service. It wins over `serviceName`.",
      ),
    }),
    queuedMaxSpans: option(is.integerFrom(1), 10_000, 'The most spans that wait to be sent.'),
    queuedMaxBytes: option(
      is.integerFrom(1),
      16 * 1024 * 1024,
      'The most encoded bytes that wait to be sent.',
    ),
    messageMaxBytes: option(is.integerFrom(1), 500_000, 'The size of the largest message.'),
    messageTimeout: option(
      is.duration,
      '1s',
      'How long a span waits for others to share its message.',
    ),
    closeTimeout: option(is.duration, '1s', 'How long a flush or a shutdown waits for delivery.'),
    requestTimeout: option(
      is.duration,
      '10s',
      'How long one message may take before it is tried again.',
    ),
  }),
};
