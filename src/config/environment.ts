import type { Entry } from './binder.js';
import { plain, wordsOf, type Words } from './keys.js';
import { otelEnvironment } from './otel-environment.js';
import type { Environment } from './property.js';

/** An option as another convention's variable sets it. */
export interface ForeignSetting {
  /** Dotted, from the root of the options. */
  readonly key: string;
  /** Text, or a value of the option's type. */
  readonly value: unknown;
  readonly variable: string;
}

/** Readers of other conventions' variables. Of two that set one option, the first wins. */
const FOREIGN_READERS: readonly ((env: Environment) => readonly ForeignSetting[])[] = [
  otelServiceName,
  otelEnvironment,
];

function otelServiceName(env: Environment): ForeignSetting[] {
  const variable = 'OTEL_SERVICE_NAME';
  const value = env[variable];
  return value?.trim() ? [{ key: 'serviceName', value, variable }] : [];
}

/** The layers of the environment, the strongest first. A blank variable counts as unset. */
export function environmentLayers(env: Environment): Entry[][] {
  const entries = Object.keys(env)
    .sort()
    .flatMap((name): Entry[] => {
      const value = env[name] ?? '';
      const key = keyOf(name);
      if (value.trim() === '' || key.words.length < 2 || isServiceLink(name, value)) return [];
      const isShared = !['sleuth', 'spring'].includes(plain(key.words[0] ?? ''));
      return [{ key, value, origin: { source: name }, isShared }];
    });
  const foreign = FOREIGN_READERS.flatMap((read) => read(env)).map(({ key, value, variable }) => [
    { key: wordsOf(`sleuth.${key}`), value, origin: { source: variable } },
  ]);
  return [
    entries.filter(({ isShared }) => !isShared),
    ...foreign,
    entries.filter(({ isShared }) => isShared),
  ];
}

function keyOf(name: string): Words {
  if (name === 'SLEUTH_CONFIG') return wordsOf('sleuth.configFile');
  // A container may be given a variable with the very name of a property.
  if (name.includes('.')) return wordsOf(name);
  return { words: name.split('_').filter((word) => word !== ''), separator: '_' };
}

/** Kubernetes gives each pod such variables for every service, whatever the service is called. */
function isServiceLink(name: string, value: string): boolean {
  if (name.endsWith('_PORT') && /^(tcp|udp|sctp):\/\//.test(value)) return true;
  return /_SERVICE_(HOST$|PORT(_|$))|_PORT_\d+_(TCP|UDP|SCTP)(_|$)/.test(name);
}
