import type { Settings } from '../config/schema.js';
import type { LiveTracer } from '../core/live-tracer.js';
import type { TransportName } from '../core/remote-types.js';
import type { Hooks } from '../hooks/hooks.js';
import { traceAmqplib } from '../instrumentation/messaging/amqplib.js';
import { MessagingHandler } from '../instrumentation/messaging/handler.js';
import { traceKafkaJs } from '../instrumentation/messaging/kafkajs.js';
import { traceSqs } from '../instrumentation/messaging/sqs.js';
import { traceGrpc } from '../instrumentation/rpc/grpc.js';
import { RpcHandler } from '../instrumentation/rpc/handler.js';

export type TransportFilter = (transport: TransportName) => boolean;

/** Attaches RPC and messaging, but for Nest's transports. It tells which of those to trace. */
export function traceMessaging(
  { rpc, grpc, messaging, microservices, baggage }: Settings,
  tracer: LiveTracer,
  hooks: Hooks,
  startsTraces: boolean,
): TransportFilter {
  const { kafka, rabbit, sqs } = messaging;
  const libraries = [
    { transport: 'grpc', isOn: grpc.enabled, ofKind: rpc, attach: traceGrpc },
    { transport: 'kafka', isOn: kafka.enabled, ofKind: messaging, attach: traceKafkaJs },
    { transport: 'rabbitmq', isOn: rabbit.enabled, ofKind: messaging, attach: traceAmqplib },
    { transport: 'sqs', isOn: sqs.enabled, ofKind: messaging, attach: traceSqs },
  ] as const;
  const switchedOff = new Set<TransportName>(
    libraries.filter((each) => !each.isOn).map((each) => each.transport),
  );

  if (rpc.enabled) new RpcHandler(tracer, { ...rpc, switchedOff, startsTraces }).register();
  if (messaging.enabled) {
    const brokerNames = {
      ...{ redis: 'redis', nats: 'nats', mqtt: 'mqtt' },
      ...{
        kafka: kafka.remoteServiceName,
        rabbitmq: rabbit.remoteServiceName,
        sqs: sqs.remoteServiceName,
      },
    };
    const fields = baggage.remoteFields.map((name) => name.toLowerCase());
    const baggageHeaders = fields.length > 0 ? [...fields, 'baggage'] : [];
    new MessagingHandler(tracer, {
      ...messaging,
      switchedOff,
      brokerNames,
      baggageHeaders,
      startsTraces,
    }).register();
  }

  for (const { isOn, ofKind, attach } of libraries) if (isOn && ofKind.enabled) attach(hooks);

  return (transport) => {
    if (switchedOff.has(transport)) return false;
    if (transport === 'grpc') return rpc.enabled;
    return microservices.enabled && (rpc.enabled || messaging.enabled);
  };
}
