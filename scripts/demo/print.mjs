import { spawnSync } from 'node:child_process';
import { root } from '../project.mjs';

const IMPLIED_TAGS = /^(class|method|mvc\.|http\.(method|path))/;

/** What `nestjs-sleuth logs` makes of `lines`. */
export function logLines(traceId, lines) {
  const { status, stdout, stderr } = spawnSync(
    process.execPath,
    ['dist/esm/cli/main.js', 'logs', traceId],
    { cwd: root, input: lines.join('\n'), encoding: 'utf8' },
  );
  if (status !== 0) throw new Error(`No log lines of ${traceId} were found. ${stderr}`);
  // The frames below the first are Nest's and Node's.
  const isFrame = (line) => /^\s+at /.test(line);
  return stdout
    .trimEnd()
    .split('\n')
    .filter((line, index, all) => !isFrame(line) || !isFrame(all[index - 1]));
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
