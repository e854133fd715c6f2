import { connect } from 'amqplib';
import { expect, it, onTestFinished } from 'vitest';
import { rabbitmq } from '../../../scripts/servers/rabbitmq.mjs';
import { finishSpans, namesOf } from '../../reporting/support.js';
import { behindTls, brokerContract, expectSplitting, warningOf } from './broker-contract.js';
import { tracingWith } from './support.js';

const { running, options, roundTrip } = brokerContract(rabbitmq, (broker, addresses) => ({
  sender: { type: 'rabbit' },
  rabbitmq: { addresses },
  username: broker.username,
  password: broker.password,
}));

const urlOf = (scheme, address) =>
  `${scheme}://${running.broker.username}:${running.broker.password}@${address}`;

it('connects over TLS, with the login of its URL', async () => {
  const { address, tls } = await behindTls(running.broker.address);
  await roundTrip({
    sender: { type: 'rabbit' },
    rabbitmq: { addresses: urlOf('amqps', address) },
    tls,
  });
});

it('says that a password is wrong, but not what it is', async () => {
  const addresses = `amqp://tracer:hunter2@${running.broker.address}`;
  const warning = await warningOf({ sender: { type: 'rabbit' }, rabbitmq: { addresses } });

  expect(warning).toMatch(/ACCESS.REFUSED/);
  expect(warning).not.toContain('hunter2');
});

it("splits a message that is over the broker's limit", () => expectSplitting(options()));

it('keeps spans until the given queue exists', async () => {
  const { address } = running.broker;
  const rabbitmq = { addresses: address, queue: 'spans' };
  const { tracer, waitForWarnings } = tracingWith(options({ rabbitmq, messageTimeout: 1 }));
  finishSpans(tracer, 2);
  expect((await waitForWarnings(1))[0]).toContain('the queue does not exist');

  const connection = await connect(urlOf('amqp', address));
  onTestFinished(() => connection.close());
  const channel = await connection.createChannel();
  await channel.assertQueue('spans');
  await tracer.flush();

  expect(namesOf(JSON.parse((await channel.get('spans')).content))).toEqual(['s0', 's1']);
});
