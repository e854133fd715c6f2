/** What this version does for a group of libraries. */
export interface Integration {
  readonly packages: readonly string[];
  readonly gives: string;
  /** The option that switches it off. */
  readonly option?: string;
  /** The oldest and the newest major version that work, where some are known not to. */
  readonly majors?: readonly [number, number];
}

const INCOMING = { gives: 'incoming requests are traced', option: 'web.enabled' };
const COMMANDS = { gives: 'commands are traced', option: 'redis.enabled' };

export const OUTGOING: Integration = {
  packages: ['undici', 'axios', '@nestjs/axios', 'got'],
  gives: 'outgoing requests are traced',
  option: 'web.client.enabled',
};

/** A new integration gets a row here. A test holds this table to docs/integrations.md. */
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
    option: 'log.enabled',
  },
  {
    packages: ['pino', 'pino-http', 'nestjs-pino', 'winston'],
    gives: 'log lines get trace ids',
    option: 'log.enabled',
  },
  { packages: ['pg', 'mysql2'], gives: 'statements are traced', option: 'jdbc.enabled' },
  {
    packages: ['typeorm', 'knex'],
    gives: 'statements through pg or mysql2 are traced',
    option: 'jdbc.enabled',
  },
  { ...COMMANDS, packages: ['ioredis'] },
  { ...COMMANDS, packages: ['redis'], majors: [5, Infinity] },
  { packages: ['bullmq', '@nestjs/bullmq'], gives: 'jobs are traced', option: 'bullmq.enabled' },
  {
    packages: ['@nestjs/schedule'],
    gives: 'scheduled methods are traced',
    option: 'scheduled.enabled',
  },
  {
    packages: ['@nestjs/event-emitter'],
    gives: 'listeners are traced',
    option: 'eventEmitter.enabled',
  },
  {
    packages: ['opossum'],
    gives: 'commands and fallbacks are traced',
    option: 'circuitbreaker.enabled',
  },
  {
    packages: ['@nestjs/graphql'],
    gives: 'operations are traced, on Apollo only',
    option: 'graphql.enabled',
  },
  {
    packages: ['@nestjs/websockets'],
    gives: 'messages to gateways are traced',
    option: 'websocket.enabled',
  },
  {
    packages: ['@opentelemetry/api', 'opentracing'],
    gives: 'its spans join the trace once you register the bridge',
  },
];

/** Libraries of which users might expect spans or trace ids. A row above wins over this list. */
export const NOT_INSTRUMENTED: readonly string[] = [
  ...['koa', '@hapi/hapi', '@nestjs/mercurius', '@nestjs/microservices', '@grpc/grpc-js'],
  ...['kafkajs', 'amqplib', 'nats', 'mqtt', 'bull'],
  ...['pg-native', 'mysql', 'mongodb', 'mongoose', '@prisma/client', 'bunyan', 'log4js'],
];
