import * as api from '@opentelemetry/api';
import { BridgedContextManager } from './context-manager.js';
import { bridgedPropagator } from './propagator.js';
import { bridgedTracer } from './tracer.js';

/**
 * Makes this tracer the one behind `@opentelemetry/api`, so that libraries written against that
 * API add to our traces. Call it once, before or after boot. The result undoes it.
 *
 * @throws If an OpenTelemetry SDK, or this bridge, is registered already.
 */
export function bridgeOpenTelemetry(): () => void {
  const parts = [
    {
      api: api.context,
      register: () => api.context.setGlobalContextManager(new BridgedContextManager()),
    },
    {
      api: api.propagation,
      register: () => api.propagation.setGlobalPropagator(bridgedPropagator),
    },
    {
      api: api.trace,
      register: () => api.trace.setGlobalTracerProvider({ getTracer: () => bridgedTracer }),
    },
  ];
  const registered: { disable(): void }[] = [];
  const undo = (): void => registered.splice(0).forEach((each) => each.disable());

  for (const part of parts) {
    if (!part.register()) {
      undo();
      throw new Error(
        'The OpenTelemetry API has a provider already. Remove the OpenTelemetry SDK, and call bridgeOpenTelemetry() only once.',
      );
    }
    registered.push(part.api);
  }
  return undo;
}
