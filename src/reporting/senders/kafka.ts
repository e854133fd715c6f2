import type * as KafkaJs from 'kafkajs';
import { TooLarge, type Sender } from '../transport.js';
import { openSocket, type Access } from './address.js';
import { connectedSender, type Line } from './connected.js';
import { stopIdlePolling } from './kafka-polling.js';

/** kafkajs holds the process open while it waits for a socket to connect. */
const CONNECT_TIMEOUT_MS = 3000;

export interface KafkaSettings extends Access {
  readonly topic: string;
  readonly ssl: boolean;
  readonly saslMechanism: 'plain' | 'scram-sha-256' | 'scram-sha-512';
}

/**
 * Produces each message as one record without a key, and waits for the brokers to have it.
 * `url` is one bootstrap server: without its retries, kafkajs would try only the first of a list.
 */
export function kafkaSender(library: unknown, url: URL, settings: KafkaSettings): Sender {
  const { topic } = settings;
  const { Kafka, Partitioners } = library as typeof KafkaJs;

  return connectedSender(`Kafka topic ${topic} at ${url.host}`, async (line) => {
    const client = new Kafka({ ...clientConfig(settings, line), brokers: [url.host] });
    stopIdlePolling(client);
    const producer = client.producer({ createPartitioner: Partitioners.DefaultPartitioner });
    await producer.connect();
    line.onClose(() => producer.disconnect());

    return async (value) => {
      await producer.send({ topic, messages: [{ value }] }).catch((error: unknown) => {
        const { type, message } = error as KafkaJs.KafkaJSProtocolError;
        const isTooLarge = type === 'MESSAGE_TOO_LARGE' || type === 'RECORD_LIST_TOO_LARGE';
        throw isTooLarge ? new TooLarge(message) : error;
      });
      return undefined;
    };
  });
}

function clientConfig(settings: KafkaSettings, line: Line): Omit<KafkaJs.KafkaConfig, 'brokers'> {
  const { login, ssl, tls, saslMechanism: mechanism } = settings;
  return {
    clientId: 'nestjs-sleuth',
    sasl: login && ({ mechanism, ...login } as KafkaJs.SASLOptions),
    connectionTimeout: CONNECT_TIMEOUT_MS,
    // The reporter retries, keeps the time and logs.
    retry: { retries: 0 },
    enforceRequestTimeout: false,
    logCreator: () => () => undefined,
    socketFactory: ({ host, port, onConnect }) => {
      const socket = line.own(openSocket(host, port, ssl ? tls : undefined));
      return socket.once(ssl ? 'secureConnect' : 'connect', onConnect);
    },
  };
}
