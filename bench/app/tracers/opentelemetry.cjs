// The lean set-up: no auto-instrumentation bundle, resource detectors, metrics or log export.
const { trace } = require('@opentelemetry/api');
const { ZipkinExporter } = require('@opentelemetry/exporter-zipkin');
const { registerInstrumentations } = require('@opentelemetry/instrumentation');
const { HttpInstrumentation } = require('@opentelemetry/instrumentation-http');
const { PinoInstrumentation } = require('@opentelemetry/instrumentation-pino');
const { UndiciInstrumentation } = require('@opentelemetry/instrumentation-undici');
const { resourceFromAttributes } = require('@opentelemetry/resources');
const sdk = require('@opentelemetry/sdk-trace-base');
const { NodeTracerProvider } = require('@opentelemetry/sdk-trace-node');
const { methodDecorator, methodTags, samplerFor } = require('../peer-support.cjs');

module.exports = ({ mode, collectorUrl }) => {
  const allows = samplerFor(mode);
  const { RECORD_AND_SAMPLED, NOT_RECORD } = sdk.SamplingDecision;
  const root = { shouldSample: () => ({ decision: allows() ? RECORD_AND_SAMPLED : NOT_RECORD }) };
  const exporter = new ZipkinExporter({ url: `${collectorUrl}/api/v2/spans` });
  new NodeTracerProvider({
    resource: resourceFromAttributes({ 'service.name': 'bench' }),
    sampler: new sdk.ParentBasedSampler({ root }),
    // Our queue size and delay, so that it drops nothing either.
    spanProcessors: [
      new sdk.BatchSpanProcessor(exporter, { maxQueueSize: 10_000, scheduledDelayMillis: 1000 }),
    ],
  }).register();
  registerInstrumentations({
    instrumentations: [
      new HttpInstrumentation(),
      new UndiciInstrumentation(),
      new PinoInstrumentation({ disableLogSending: true }),
    ],
  });

  const tracer = trace.getTracer('bench');
  return {
    traceMethod: methodDecorator((name, id, run) =>
      tracer.startActiveSpan(name, { attributes: methodTags(name, id) }, (span) =>
        run().finally(() => span.end()),
      ),
    ),
  };
};
