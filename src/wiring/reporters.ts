import { reportingTargets, type Target } from '../config/reporting-targets.js';
import type { Settings } from '../config/schema.js';
import type { Diagnostics } from '../core/diagnostics.js';
import type { Reporter } from '../core/pipeline.js';
import { AsyncReporter } from '../reporting/async-reporter.js';
import { inGroups } from '../reporting/in-groups.js';
import type { Transport } from '../reporting/transport.js';
import { otlpTransport } from './otlp-transport.js';
import { zipkinTransport } from './zipkin-transport.js';

/** One reporter for each back end. */
export function createReporters(
  settings: Settings,
  serviceName: string,
  diagnostics: Diagnostics,
): Reporter[] {
  return reportingTargets(settings).map((target) => {
    const transport = createTransport(target, serviceName, diagnostics);
    const messageMaxBytes = Math.min(
      transport.messageMaxBytes ?? Infinity,
      target.settings.messageMaxBytes,
    );
    const queue = { ...target.settings, messageMaxBytes };
    const { encoder, sender } = transport;
    const reporter = new AsyncReporter(target, encoder, sender, queue, diagnostics);
    // A span handler may keep a span and change it later, so its spans cannot wait to be encoded.
    return settings.handlers.length > 0 ? reporter : inGroups(reporter);
  });
}

/** It connects to nothing yet, but throws if a client library or a TLS file is missing. */
export function createTransport(
  target: Target,
  serviceName: string,
  diagnostics: Diagnostics,
): Transport {
  return target.kind === 'zipkin'
    ? zipkinTransport(target, diagnostics)
    : otlpTransport(target, serviceName, diagnostics);
}
