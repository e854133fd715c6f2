import { Kafka, logLevel } from 'kafkajs';
import { expect, it, onTestFinished } from 'vitest';
import { kafka } from '../../../scripts/servers/kafka.mjs';
import { finishSpans } from '../../reporting/support.js';
import { brokerContract, expectSplitting, warningOf } from './broker-contract.js';
import { tracingWith } from './support.js';

const { running, options, roundTrip } = brokerContract(kafka, (_broker, bootstrapServers) => ({
  sender: { type: 'kafka' },
  kafka: { bootstrapServers },
}));

function secureOptions(saslMechanism) {
  const { secureAddress, certFile, username, password } = running.broker;
  const kafka = { bootstrapServers: secureAddress, ssl: true, saslMechanism };
  return options({ kafka, username, password, tls: { caFile: certFile } });
}

it.each(['plain', 'scram-sha-512'])('logs in with %s over TLS', (mechanism) =>
  roundTrip(secureOptions(mechanism)),
);

it('says that a password is wrong, but not what it is', async () => {
  const warning = await warningOf({ ...secureOptions('plain'), password: 'hunter2' });

  expect(warning).toMatch(/authentication failed/i);
  expect(warning).not.toContain('hunter2');
});

it("splits a message that is over the broker's limit", () => expectSplitting(options()));

it('produces to the given topic', async () => {
  const brokers = [running.broker.address];
  const { tracer } = tracingWith(options({ kafka: { bootstrapServers: brokers, topic: 'spans' } }));
  finishSpans(tracer, 3);
  await tracer.flush();

  const admin = new Kafka({ brokers, logLevel: logLevel.NOTHING }).admin();
  onTestFinished(() => admin.disconnect());
  expect(await admin.fetchTopicOffsets('spans')).toMatchObject([{ high: '1' }]);
});
