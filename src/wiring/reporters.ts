import { reportingTargets } from '../config/reporting-targets.js';
import type { Settings } from '../config/schema.js';
import type { Diagnostics } from '../core/diagnostics.js';
import type { Reporter } from '../core/pipeline.js';
import { AsyncReporter } from '../reporting/async-reporter.js';
import { otlpTransport } from './otlp-transport.js';
import { zipkinTransport } from './zipkin-transport.js';

/** One reporter for each back end. It throws if a client library or a TLS file is missing. */
export function createReporters(
  settings: Settings,
  serviceName: string,
  diagnostics: Diagnostics,
): Reporter[] {
  return reportingTargets(settings).map((target) => {
    const {
      encoder,
      sender,
      messageMaxBytes = Infinity,
    } = target.kind === 'zipkin'
      ? zipkinTransport(target, diagnostics)
      : otlpTransport(target, serviceName, diagnostics);
    const queue = {
      ...target.settings,
      messageMaxBytes: Math.min(messageMaxBytes, target.settings.messageMaxBytes),
    };
    return new AsyncReporter(target, encoder, sender, queue, diagnostics);
  });
}
