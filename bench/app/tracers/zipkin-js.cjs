const { BatchRecorder, jsonEncoder, sampler, Tracer } = require('zipkin');
const CLSContext = require('zipkin-context-cls');
const { expressMiddleware } = require('zipkin-instrumentation-express');
const wrapFetch = require('zipkin-instrumentation-fetch');
const { HttpLogger } = require('zipkin-transport-http');
const { methodDecorator, methodTags, samplerFor } = require('../peer-support.cjs');

module.exports = ({ mode, collectorUrl }) => {
  const logger = new HttpLogger({
    endpoint: `${collectorUrl}/api/v2/spans`,
    jsonEncoder: jsonEncoder.JSON_V2,
  });
  const tracer = new Tracer({
    ctxImpl: new CLSContext('zipkin', true),
    recorder: new BatchRecorder({ logger }),
    sampler: new sampler.Sampler(samplerFor(mode)),
    localServiceName: 'bench',
    traceId128Bit: true,
  });

  return {
    middleware: expressMiddleware({ tracer }),
    fetch: wrapFetch(fetch, { tracer }),
    logOptions: { mixin: () => ({ traceId: tracer.id.traceId, spanId: tracer.id.spanId }) },
    traceMethod: methodDecorator((name, id, run) =>
      tracer.local(name, () => {
        for (const [key, value] of Object.entries(methodTags(name, id)))
          tracer.recordBinary(key, value);
        return run();
      }),
    ),
  };
};
