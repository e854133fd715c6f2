import { EventPattern, MessagePattern, Transport } from '@nestjs/microservices';
import { Redis } from 'ioredis';
import { lastValueFrom } from 'rxjs';
import { expect, it, onTestFinished, vi } from 'vitest';
import { redis } from '../../../scripts/servers/redis.mjs';
import { currentScope } from '../../../src/core/scope.js';
import { startPair } from '../../messaging/nest-apps.js';
import { describeNestTransport } from '../../messaging/nest-contract.js';
import { useServer } from './brokers.js';

const server = useServer(redis);

const overRedis = (options = {}) => ({
  name: 'redis',
  broker: 'redis',
  configure: () => ({
    transport: Transport.REDIS,
    options: { host: '127.0.0.1', port: server.port, ...options },
  }),
  // Nest does not wait for its subscriptions. Redis answers in order.
  prepare: ({ app }) => app.unwrap()[1].ping(),
});

describeNestTransport('Redis', overRedis());

it("issues its Redis commands as untraced work, so that they are no database's spans", async () => {
  const { client, tracer, pattern } = await startPair(overRedis(), MessagePattern, (data) => data);
  const scopes = {};
  const { sendCommand } = Redis.prototype;
  const spy = vi.spyOn(Redis.prototype, 'sendCommand').mockImplementation(function (
    command,
    ...rest
  ) {
    (scopes[command.name] ??= new Set()).add(currentScope());
    return sendCommand.call(this, command, ...rest);
  });
  onTestFinished(() => spy.mockRestore());
  await tracer.trace('checkout', () => lastValueFrom(client.send(pattern, {})));
  expect(Object.keys(scopes)).toEqual(
    expect.arrayContaining(['subscribe', 'publish', 'unsubscribe']),
  );
  expect(new Set(Object.values(scopes).flatMap((each) => [...each]))).toEqual(new Set([null]));
});

it('names the span of a wildcard handler after its pattern', async () => {
  const { client, service } = await startPair(
    overRedis({ wildcards: true }),
    EventPattern,
    () => {},
    { handles: 'orders.*' },
  );
  client.emit('orders.7', {});
  expect(await service.recorder.waitForSpans(1)).toMatchObject([{ name: 'orders.*' }]);
});
