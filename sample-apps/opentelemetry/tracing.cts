import { ZipkinExporter } from '@opentelemetry/exporter-zipkin';
import { HttpInstrumentation } from '@opentelemetry/instrumentation-http';
import { resourceFromAttributes } from '@opentelemetry/resources';
import { BatchSpanProcessor, NodeTracerProvider } from '@opentelemetry/sdk-trace-node';

const url = `${process.env.ZIPKIN_URL ?? 'http://127.0.0.1:9411'}/api/v2/spans`;

// With OpenTelemetry's defaults: W3C headers, and the caller's sampling decision.
const provider = new NodeTracerProvider({
  resource: resourceFromAttributes({ 'service.name': 'otel-relay' }),
  spanProcessors: [
    new BatchSpanProcessor(new ZipkinExporter({ url }), { scheduledDelayMillis: 100 }),
  ],
});
provider.register();
new HttpInstrumentation().setTracerProvider(provider);
