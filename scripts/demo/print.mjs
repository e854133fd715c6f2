const LEVELS = { 30: 'INFO', 40: 'WARN', 50: 'ERROR' };
const IMPLIED_TAGS = /^(class|method|mvc\.|http\.(method|path))/;

/** A pino line in Sleuth's layout. Nest's own lines already have it. */
export function logLine(line) {
  if (!line.startsWith('{')) return line;
  const { time, level, service, traceId, spanId, sampled, msg } = JSON.parse(line);
  const clock = new Date(time).toISOString().slice(11, 23);
  return `${clock} ${LEVELS[level].padStart(5)} [${service},${traceId},${spanId},${sampled}] ${msg}`;
}

export function traceTree(spans, parentId, indent = '') {
  const children = spans.filter((span) => span.parentId === parentId);
  return children
    .sort((a, b) => a.timestamp - b.timestamp)
    .flatMap((span, index) => {
      const [branch, stem] = index === children.length - 1 ? ['└─ ', '   '] : ['├─ ', '│  '];
      return [indent + branch + spanLine(span), ...traceTree(spans, span.id, indent + stem)];
    });
}

function spanLine({ localEndpoint, name, kind, duration, tags = {}, annotations = [] }) {
  const shownTags = Object.entries(tags).filter(([key]) => !IMPLIED_TAGS.test(key));
  return [
    `${localEndpoint.serviceName}: ${name}${kind ? ` (${kind})` : ''}`,
    `${(duration / 1000).toFixed(1)} ms`,
    ...shownTags.map(([key, value]) => `${key}=${JSON.stringify(value)}`),
    ...annotations.map(({ value }) => `@${value}`),
  ].join('  ');
}
