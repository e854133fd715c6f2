import { reportingTargets, type Target } from '../../config/reporting-targets.js';
import type { Settings } from '../../config/schema.js';
import { Diagnostics } from '../../core/diagnostics.js';
import type { Transport } from '../../reporting/transport.js';
import { createTransport } from '../../wiring/reporters.js';

const ADDRESS_OPTIONS = {
  web: 'baseUrl',
  grpc: 'baseUrl',
  kafka: 'kafka.bootstrapServers',
  rabbit: 'rabbitmq.addresses',
  activemq: 'activemq.addresses',
  console: 'sender.type',
};

/** One place to which the app would send spans. */
export interface BackEnd {
  /** The branch of the options that describes it. */
  readonly key: string;
  /** The option that holds its address. */
  readonly addressKey: string;
  /** The app's own way to it. It throws what would stop the app at boot. */
  open(warn: (message: string) => void): Transport;
}

export function backEndsOf(settings: Settings): BackEnd[] {
  return reportingTargets(settings).map((target) => ({
    key: target.key,
    addressKey: `${target.key}.${addressOption(target)}`,
    open: (warn) => createTransport(target, 'doctor', new Diagnostics({ warn, log: warn })),
  }));
}

function addressOption({ kind, settings }: Target): string {
  return kind === 'otlp' ? 'endpoint' : ADDRESS_OPTIONS[settings.sender.type ?? 'web'];
}
