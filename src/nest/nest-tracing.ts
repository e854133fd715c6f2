import { Logger } from '@nestjs/common';
import type { AbstractHttpAdapter, ApplicationConfig, ModuleRef } from '@nestjs/core';
import { loadSettings } from '../config/load.js';
import { noopTracer } from '../core/noop.js';
import type { Tracer } from '../core/tracer.js';
import { traceNestHttp } from '../instrumentation/http-server/nest.js';
import { correlateNestLogger } from '../logging/nest-logger.js';
import { startTracing } from '../wiring/start-tracing.js';

/** A Nest app's tracing, as the steps of the app's life need it. */
export interface NestTracing {
  readonly tracer: Tracer;
  attachHttp(adapter: AbstractHttpAdapter, config: ApplicationConfig): void;
  close(): Promise<void>;
}

const disabled: NestTracing = {
  tracer: noopTracer,
  attachHttp: () => undefined,
  close: () => Promise.resolve(),
};

export function startNestTracing(options: unknown, moduleRef: ModuleRef): NestTracing {
  const { settings, warnings } = loadSettings(options);
  for (const warning of warnings) new Logger('Sleuth').warn(warning);
  if (!settings.enabled) return disabled;

  const tracing = startTracing(settings, {
    log: new Logger('Sleuth'),
    resolveProvider: (type) => moduleRef.get<unknown>(type, { strict: false }),
  });
  const { tracer, hooks, httpServer } = tracing;
  hooks.attempt("Nest's logger", () => correlateNestLogger(hooks));

  return {
    tracer,
    attachHttp: (adapter, config) =>
      httpServer && traceNestHttp(adapter, config, httpServer, hooks),
    close: () => tracing.close(),
  };
}
