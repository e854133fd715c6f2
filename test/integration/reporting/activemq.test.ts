import { connect } from 'node:net';
import { expect, it, onTestFinished } from 'vitest';
import { activemq } from '../../../scripts/servers/activemq.mjs';
import { finishSpans } from '../../reporting/support.js';
import { behindTls, brokerContract, expectSplitting, warningOf } from './broker-contract.js';
import { tracingWith } from './support.js';

const { running, options, roundTrip } = brokerContract(activemq, (broker, addresses) => ({
  sender: { type: 'activemq' },
  activemq: { addresses },
  username: broker.username,
  password: broker.password,
}));

it('connects over TLS', async () => {
  const { address, tls } = await behindTls(running.broker.address);
  await roundTrip(options({ activemq: { addresses: `stomp+ssl://${address}` }, tls }));
});

it('says that a password is wrong, but not what it is', async () => {
  const warning = await warningOf(options({ password: 'hunter2' }));

  expect(warning).toContain('password is invalid');
  expect(warning).not.toContain('hunter2');
});

it("splits a message that is over the broker's limit", () =>
  expectSplitting(
    options({ activemq: { addresses: running.broker.address, messageMaxBytes: 2_000_000 } }),
  ));

it('sends to the given queue, in messages of at most activemq.messageMaxBytes', async () => {
  const { address, username, password } = running.broker;
  const activemq = { addresses: address, queue: 'spans', messageMaxBytes: 1000 };
  const { tracer } = tracingWith(options({ activemq }));
  finishSpans(tracer, 20);
  await tracer.flush();

  const socket = connect(Number(address.split(':')[1]), '127.0.0.1');
  onTestFinished(() => void socket.destroy());
  socket.write(`CONNECT\nlogin:${username}\npasscode:${password}\n\n\0`);
  socket.write('SUBSCRIBE\ndestination:/queue/spans\n\n\0');
  let frames = '';
  for await (const chunk of socket) if ((frames += chunk).includes('"s19"')) break;

  const sizes = [...frames.matchAll(/content-length:(\d+)/g)].map(([, size]) => Number(size));
  expect(sizes.length).toBeGreaterThan(2);
  expect(Math.max(...sizes)).toBeLessThanOrEqual(1000);
});
