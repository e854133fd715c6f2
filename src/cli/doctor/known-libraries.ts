import { ADAPTERS, type Integration } from '../../wiring/adapters.js';

const INCOMING = { gives: 'incoming requests are traced', switches: ['web.enabled'] };

export const OUTGOING: Integration = {
  packages: ['undici', 'axios', '@nestjs/axios', 'got'],
  gives: 'outgoing requests are traced',
  switches: ['web.client.enabled'],
};

/** The adapters, and what attaches in other ways. A test holds this table to docs/integrations.md. */
export const INTEGRATIONS: readonly Integration[] = [
  { ...INCOMING, packages: ['@nestjs/core'], majors: [10, 12] },
  { ...INCOMING, packages: ['@nestjs/platform-express', '@nestjs/platform-fastify'] },
  {
    ...INCOMING,
    packages: ['express'],
    gives: `${INCOMING.gives}, under Nest or with sleuth()`,
    majors: [4, Infinity],
  },
  { ...INCOMING, packages: ['fastify'], gives: `${INCOMING.gives}, under Nest only` },
  OUTGOING,
  {
    packages: ['@nestjs/common'],
    gives: "lines of Nest's logger get trace ids",
    switches: ['log.enabled'],
  },
  {
    packages: ['pino', 'pino-http', 'nestjs-pino', 'winston'],
    gives: 'log lines get trace ids',
    switches: ['log.enabled'],
  },
  {
    packages: ['@nestjs/microservices'],
    gives: 'calls and events on built-in transports are traced',
    switches: ['microservices.enabled'],
  },
  {
    packages: ['nats', '@nats-io/transport-node', 'mqtt'],
    gives: 'traced only as a transport of @nestjs/microservices',
    switches: ['microservices.enabled'],
  },
  ...ADAPTERS,
  {
    packages: ['typeorm', 'knex'],
    gives: 'statements through pg or mysql2 are traced',
    switches: ['jdbc.enabled'],
  },
  {
    packages: ['@nestjs/schedule'],
    gives: 'scheduled methods are traced',
    switches: ['scheduled.enabled'],
  },
  {
    packages: ['@nestjs/event-emitter'],
    gives: 'listeners are traced',
    switches: ['eventEmitter.enabled'],
  },
  {
    packages: ['@nestjs/graphql'],
    gives: 'operations are traced, on Apollo only',
    switches: ['graphql.enabled'],
  },
  {
    packages: ['@nestjs/websockets'],
    gives: 'messages to gateways are traced',
    switches: ['websocket.enabled'],
  },
  {
    packages: ['@opentelemetry/api', 'opentracing'],
    gives: 'its spans join the trace once you register the bridge',
  },
];

/** Libraries of which users might expect spans or trace ids. A row above wins over this list. */
export const NOT_INSTRUMENTED: readonly string[] = [
  ...['koa', '@hapi/hapi', '@nestjs/mercurius', 'bull'],
  ...['pg-native', 'mysql', 'mongodb', 'mongoose', '@prisma/client', 'bunyan', 'log4js'],
];
