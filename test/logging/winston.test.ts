import { describe, expect, it } from 'vitest';
import { createLogger, format, Transport, transports } from 'winston';
import { fieldsOf, logSink } from '../support/logs.js';
import { watchedList } from '../support/servers.js';
import { startTestTracing } from '../support/tracing.js';

function loggerInto({ stream }, options) {
  const json = format.combine(format.errors({ stack: true }), format.json());
  return createLogger({ format: json, transports: new transports.Stream({ stream }), ...options });
}

describe('winston', () => {
  it("correlates a logger and a child made before boot, and not the caller's object", async () => {
    const sink = logSink();
    const logger = loggerInto(sink);
    const child = logger.child({ part: 'cart' });
    const entry = { message: 'own' };
    const span = startTestTracing().tracer.trace(
      'a',
      (current) => (logger.info(entry), child.warn('child'), current),
    );
    logger.info(entry);

    expect(await sink.waitForLines(3)).toEqual([
      { level: 'info', message: 'own', ...fieldsOf(span) },
      { level: 'warn', message: 'child', part: 'cart', ...fieldsOf(span) },
      { level: 'info', message: 'own', service: 'shop' },
    ]);
  });

  it("keeps an Error's message and stack, and the app's own fields", async () => {
    const sink = logSink();
    const error = new Error('broke');
    const logger = loggerInto(sink, { defaultMeta: { service: 'own' } });
    const span = startTestTracing().tracer.trace('a', (current) => (logger.error(error), current));
    expect(await sink.waitForLines(1)).toEqual([
      { level: 'error', message: 'broke', stack: error.stack, ...fieldsOf(span, 'own') },
    ]);
  });

  it('gives each line its own ids behind a slow transport', async () => {
    const written = watchedList();
    const log = (info, done) => setImmediate(() => (written.add(info), done()));
    const logger = createLogger({ transports: new Transport({ log }) });
    const { tracer } = startTestTracing();
    for (let i = 0; i < 100; i++)
      tracer.trace('a', ({ context }) => void logger.info(context.traceId));
    const lines = await written.until((all) => all.length === 100);
    expect(lines.map(({ traceId }) => traceId)).toEqual(lines.map(({ message }) => message));
  });
});
