import { describe, expect, it } from 'vitest';
import { reportingTargets } from '../../src/config/reporting-targets.js';
import { validateOptions } from '../../src/config/validate.js';
import { startCollector } from '../support/servers.js';
import { startTestTracing } from '../support/tracing.js';
import { expectToAddUp, finishSpans, NEVER, startReceiver } from './support.js';

const URL = 'http://127.0.0.1:1';
const otlp = { endpoint: URL };

describe('which back ends are on', () => {
  it.each([
    [{}, ['zipkin']],
    [{ zipkin: { enabled: false } }, []],
    [{ otlp }, ['otlp']],
    [{ otlp, zipkin: { service: { name: 'shop' } } }, ['otlp']],
    [{ otlp, zipkin: { enabled: true } }, ['zipkin', 'otlp']],
    [{ otlp, zipkin: { baseUrl: URL } }, ['zipkin', 'otlp']],
    [{ otlp, zipkin: { sender: { type: 'console' } } }, ['zipkin', 'otlp']],
    [{ otlp: { ...otlp, enabled: false } }, ['zipkin']],
    [{ reporters: { name: 'new', otlp } }, ['zipkin', 'new']],
    [{ reporters: { name: 'old', zipkin: { enabled: false } } }, ['zipkin']],
  ])('for %j: %j', (options, names) => {
    expect(reportingTargets(validateOptions(options)).map(({ name }) => name)).toEqual(names);
  });
});

describe('options that cannot work', () => {
  it.each([
    [{ zipkin: { baseUrl: [] } }, 'at least one address'],
    [{ zipkin: { sender: { type: 'grpc' }, encoder: 'JSON_V2' } }, 'expected PROTO3'],
    [{ zipkin: { sender: { type: 'console' }, encoder: 'PROTO3' } }, 'the console takes text'],
    [{ zipkin: { sender: { custom: {} } } }, 'an object with a send method'],
    [{ zipkin: { dispatcher: {} } }, 'an undici Dispatcher'],
    [{ zipkin: { headers: { 'Content-Length': '1' } } }, 'does not set itself'],
    [{ zipkin: { headers: { key: 'a\nb' } } }, 'without line breaks'],
    [{ zipkin: { password: 'hunter2' } }, 'a user for the password'],
    [{ zipkin: { tls: { certFile: 'cert.pem' } } }, 'certFile and keyFile together'],
    [{ zipkin: { kafka: { bootstrapServers: 'kafka' } } }, 'host:port'],
    [{ zipkin: { kafka: { topic: 'a b' } } }, 'letters, digits'],
    [{ zipkin: { activemq: { addresses: 'tcp://broker:61616' } } }, 'stomp://'],
    [{ reporters: { name: 'zipkin', otlp } }, 'a name that no other reporter has'],
    [{ reporters: { name: 'both', otlp, zipkin: {} } }, 'either zipkin or otlp'],
    [{ reporters: { name: 'new', otlp: {} } }, 'reporters[0].otlp.endpoint'],
  ])('%j fail the boot', (options, cause) => {
    expect(() => validateOptions(options)).toThrow(cause);
  });
});

describe('several reporters', () => {
  it('each get every span, and a dead one holds up no other', async () => {
    const dead = await startCollector(() => undefined);
    const [live, receiver] = [await startCollector(), await startReceiver()];
    const { tracer, warnings } = startTestTracing({
      zipkin: { baseUrl: live.url, messageTimeout: 1 },
      otlp: { endpoint: receiver.url, messageTimeout: 1 },
      reporters: {
        name: 'old',
        zipkin: { baseUrl: dead.url, queuedMaxSpans: 2, requestTimeout: NEVER, closeTimeout: 1 },
      },
    });
    finishSpans(tracer, 2);
    await Promise.all([dead.waitForRequests(1), receiver.waitForRequests(1)]);
    finishSpans(tracer, 3);
    await live.waitForSpans(5);

    const metrics = tracer.metrics();
    expectToAddUp(metrics);
    expect(metrics).toMatchObject({ finished: 15, dropped: 3 });
    expect(metrics.reporters.old).toMatchObject({ inFlight: 2, droppedBy: { queueFull: 3 } });
    expect(warnings).toEqual([expect.stringContaining('reporters[0].zipkin.queuedMaxSpans')]);
  });
});
