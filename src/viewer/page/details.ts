import { hasFailed, serviceOf, type ZipkinEndpoint, type ZipkinSpan } from '../model/span.js';
import { fill, html, type Child } from './dom.js';
import { duration, spanName } from './format.js';
import { serviceChip } from './services.js';

type Pair = readonly [string, string | undefined];

/** All that is known of one span. Times count from the start of its trace. */
export function spanDetails(span: ZipkinSpan, traceStart: number): Child[] {
  const { error, ...tags } = span.tags ?? {};
  const since = (timestamp: number): string => duration(timestamp - traceStart);
  const facts = [
    serviceChip(serviceOf(span)),
    span.kind && html('span', {}, span.kind.toLowerCase()),
    html('strong', {}, span.duration ? duration(span.duration) : 'unfinished'),
    span.timestamp !== undefined && html('span', {}, `starts at ${since(span.timestamp)}`),
  ];
  return [
    html('h2', {}, spanName(span.name)),
    html('p', { class: 'facts' }, ...facts),
    hasFailed(span) && html('p', { class: 'failure' }, error || 'Failed, without a message'),
    ...section('Tags', Object.entries(tags)),
    ...section(
      'Annotations',
      (span.annotations ?? []).map(({ timestamp, value }) => [since(timestamp), value]),
    ),
    ...section('Span', [
      ['id', span.id],
      ['parent', span.parentId],
      ['local', address(span.localEndpoint)],
      [
        'remote',
        [span.remoteEndpoint?.serviceName, address(span.remoteEndpoint)].join(' ').trim() ||
          undefined,
      ],
      [
        'flags',
        [span.shared && 'shared', span.debug && 'debug'].filter(Boolean).join(', ') || undefined,
      ],
    ]),
  ];
}

function section(title: string, pairs: readonly Pair[]): Child[] {
  const items = pairs.flatMap(([key, value]) =>
    value === undefined ? [] : [html('dt', {}, key), html('dd', {}, value)],
  );
  return items.length > 0 ? [html('h3', {}, title), fill(html('dl'), items)] : [];
}

function address({ ipv4, ipv6, port }: ZipkinEndpoint = {}): string | undefined {
  const host = ipv4 ?? (ipv6 ? `[${ipv6}]` : '');
  return (port ? `${host}:${port}` : host) || undefined;
}
