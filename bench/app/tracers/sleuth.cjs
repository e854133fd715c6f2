require('reflect-metadata');
const { NewSpan, SleuthModule, SpanTag } = require('../../../dist/cjs/index.js');

const SAMPLERS = {
  all: { probability: 1 },
  rate: {},
  rare: { probability: 0.001 },
  keep: { keepErrors: true, keepSlowerThan: '500ms' },
};

module.exports = ({ mode, collectorUrl }) => ({
  imports: [SleuthModule.forRoot({ sampler: SAMPLERS[mode], zipkin: { baseUrl: collectorUrl } })],
  traceMethod(target, name, descriptor) {
    SpanTag('order.id')(target, name, 0);
    NewSpan()(target, name, descriptor);
  },
});
