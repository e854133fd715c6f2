import type { Settings } from '../config/schema.js';
import type { LiveTracer } from '../core/live-tracer.js';
import type { Hooks } from '../hooks/hooks.js';
import { traceBullmqProducers } from '../instrumentation/tasks/bullmq-producers.js';
import { traceBullmqWorkers } from '../instrumentation/tasks/bullmq-workers.js';
import { TaskHandler } from '../instrumentation/tasks/handler.js';
import { traceOpossum } from '../instrumentation/tasks/opossum.js';

/** Attaches to the task libraries that need no framework. */
export function traceTasks(settings: Settings, tracer: LiveTracer, hooks: Hooks): void {
  hooks.onClose(new TaskHandler(tracer, settings).register());
  if (settings.bullmq.enabled) {
    traceBullmqProducers(hooks);
    traceBullmqWorkers(hooks);
  }
  if (settings.circuitbreaker.enabled) traceOpossum(hooks);
}
