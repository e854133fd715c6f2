import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Settings } from '../../config/schema.js';
import type { Problem, Section } from './report.js';

/** What the package does with a library. */
interface Support {
  readonly gives: string;
  /** The option that switches it off. */
  readonly option: string;
  isOn(settings: Settings): boolean;
}

interface Library {
  readonly name: string;
  /** Absent if this version does not instrument the library. */
  readonly support?: Support;
  /** The oldest and the newest major version that work. */
  readonly majors?: readonly [number, number];
}

const SERVER: Support = {
  gives: 'incoming requests are traced',
  option: 'web.enabled',
  isOn: ({ web }) => web.enabled,
};
const CLIENT: Support = {
  gives: 'outgoing requests are traced',
  option: 'web.client.enabled',
  isOn: ({ web }) => web.client.enabled,
};
const LOGGER: Support = {
  gives: 'log lines get trace ids',
  option: 'log.enabled',
  isOn: ({ log }) => log.enabled,
};

/** To add an integration, give its library a `support`. */
const LIBRARIES: readonly Library[] = [
  { name: '@nestjs/core', support: SERVER, majors: [10, 12] },
  { name: '@nestjs/platform-express', support: SERVER },
  { name: '@nestjs/platform-fastify', support: SERVER },
  {
    name: 'express',
    support: { ...SERVER, gives: `${SERVER.gives}, under Nest or with sleuth()` },
    majors: [4, Infinity],
  },
  { name: 'fastify', support: { ...SERVER, gives: `${SERVER.gives}, under Nest only` } },
  ...['undici', 'axios', '@nestjs/axios', 'got'].map((name) => ({ name, support: CLIENT })),
  { name: '@nestjs/common', support: { ...LOGGER, gives: "lines of Nest's logger get trace ids" } },
  ...['pino', 'pino-http', 'nestjs-pino', 'winston'].map((name) => ({ name, support: LOGGER })),
  ...[
    ['koa', '@hapi/hapi', '@nestjs/graphql', '@nestjs/websockets', '@nestjs/microservices'],
    ['@grpc/grpc-js', 'kafkajs', 'amqplib', 'nats', 'mqtt', 'bull', 'bullmq'],
    ['pg', 'mysql2', 'mongodb', 'mongoose', 'typeorm', '@prisma/client', 'redis', 'ioredis'],
    ['@nestjs/schedule', '@nestjs/event-emitter', 'bunyan', 'log4js'],
  ].flatMap((names) => names.map((name) => ({ name }))),
];

/** The known libraries that an app in `cwd` can load. None of them is loaded to find out. */
export function checkLibraries(cwd: string, settings: Settings | undefined): Section {
  const found = LIBRARIES.flatMap((library) => {
    const version = installedVersion(library.name, cwd);
    return version === undefined ? [] : [{ ...library, version }];
  });
  const problems = found.flatMap(({ name, version, majors }) =>
    versionProblems(name, version, majors),
  );
  if (!found.some(({ name }) => ['@nestjs/core', 'express'].includes(name))) {
    problems.push({
      what: `Neither Nest nor Express is installed for ${cwd}.`,
      cure: "Run the doctor in the app's folder, once its packages are installed.",
    });
  }

  const rows = [
    ['fetch, node:http', process.versions.node, statusOf(CLIENT, settings)],
    ...found.map(({ name, version, support }) => [name, version, statusOf(support, settings)]),
  ];
  const notes = found.some(({ support }) => !support)
    ? ['To trace a call into a library that is not instrumented, use @NewSpan() or tracer.trace().']
    : [];
  return { title: 'Libraries', rows, notes, problems };
}

function statusOf(support: Support | undefined, settings: Settings | undefined): string {
  if (!support) return 'not instrumented by this version';
  if (settings?.enabled === false) return 'off: enabled is false';
  return !settings || support.isOn(settings) ? support.gives : `off: ${support.option} is false`;
}

function versionProblems(name: string, version: string, majors: Library['majors']): Problem[] {
  const [oldest, newest] = majors ?? [0, Infinity];
  const major = Number.parseInt(version);
  const what = `${name} ${version} is not supported.`;
  if (major < oldest) return [{ what, cure: `Upgrade it to version ${oldest} or later.` }];
  return major > newest ? [{ what, cure: `Upgrade nestjs-sleuth, or use version ${newest}.` }] : [];
}

/** Not by `require.resolve`, since a package's `exports` may hide its package.json. */
function installedVersion(name: string, folder: string): string | undefined {
  const manifest = join(folder, 'node_modules', name, 'package.json');
  if (!existsSync(manifest)) {
    return dirname(folder) === folder ? undefined : installedVersion(name, dirname(folder));
  }
  try {
    return (JSON.parse(readFileSync(manifest, 'utf8')) as { version?: string }).version ?? '?';
  } catch {
    return '?';
  }
}
