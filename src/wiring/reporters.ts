import type { Settings } from '../config/schema.js';
import type { Diagnostics } from '../core/diagnostics.js';
import type { Reporter } from '../core/pipeline.js';
import { AsyncReporter } from '../reporting/async-reporter.js';
import { zipkinJsonV2 } from '../reporting/encoders/zipkin-json-v2.js';
import { httpSender } from '../reporting/senders/http.js';

export function createReporters({ zipkin }: Settings, diagnostics: Diagnostics): Reporter[] {
  if (!zipkin.enabled) return [];
  const url = new URL(zipkin.baseUrl);
  url.pathname = url.pathname.replace(/(\/api\/v2\/spans)?\/*$/, '/api/v2/spans');
  const { contentType } = zipkinJsonV2;
  const sender = httpSender({ url, contentType, requestTimeout: zipkin.requestTimeout });
  return [new AsyncReporter('zipkin', zipkinJsonV2, sender, zipkin, diagnostics)];
}
