import { expect, it } from 'vitest';
import { runNode } from '../support/process.js';

it('stays within a 48 MiB heap far above each limit of a span', { timeout: 120_000 }, async () => {
  const source = `
    import { sleuth } from 'nestjs-sleuth/express';
    const seen = [];
    const { tracer } = sleuth({
      zipkin: { enabled: false },
      sampler: { rate: 0, keepErrors: true },
      baggage: { remoteFields: 'tenant' },
      handlers: [{ end: ({ name, tags, annotations }) => void seen.push([name, tags, annotations]) }],
    });
    const huge = () => 'x'.repeat(1_000_000);
    const headers = { tenant: huge(), baggage: 'a=1,'.repeat(250_000), tracestate: huge(), b3: huge() };
    tracer.trace(huge(), { parent: tracer.extract(headers) }, (span) => {
      // Each value is a string of its own, which a slice of it must not keep alive.
      for (let i = 0; i < 100; i++) span.tag(i + huge(), i + huge());
      span.tag('list', new Array(1_000_000).fill(1));
      for (let i = 0; i < 1_000_000; i++) {
        span.tag('key ' + i, i).annotate('event');
        tracer.trace('child', () => {});
      }
      span.error(new Error('a://'.repeat(250_000)));
    });
    const [name, tags, annotations] = seen.at(-1);
    const longest = (texts) => Math.max(...texts.map((text) => text.length));
    console.log(seen.length, name.length, Object.keys(tags).length, longest(Object.keys(tags)), longest(Object.values(tags)), annotations.length);
  `;
  const { stdout } = await runNode(source, ['--max-old-space-size=48']);
  // 130 tags: the 128, the error and the reason for keeping.
  expect(stdout).toBe('200 50 130 256 4096 128\n');
});
