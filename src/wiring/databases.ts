import type { Settings } from '../config/schema.js';
import type { LiveTracer } from '../core/live-tracer.js';
import type { Hooks } from '../hooks/hooks.js';
import { DatabaseHandler } from '../instrumentation/database/handler.js';
import { traceIoredis } from '../instrumentation/database/ioredis.js';
import { traceMysql2 } from '../instrumentation/database/mysql2.js';
import { traceNodeRedis } from '../instrumentation/database/node-redis.js';
import { tracePg } from '../instrumentation/database/pg.js';

/** Attaches to the database clients that the app loads. */
export function traceDatabases(settings: Settings, tracer: LiveTracer, hooks: Hooks): void {
  new DatabaseHandler(tracer, settings).register();
  if (settings.jdbc.enabled) {
    tracePg(hooks);
    traceMysql2(hooks);
  }
  if (settings.redis.enabled) {
    traceIoredis(hooks);
    traceNodeRedis(hooks);
  }
}
