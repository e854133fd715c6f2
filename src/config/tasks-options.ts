import type { Pattern } from './web-options.js';

/** The options for work that a library starts. */
export interface TaskOptions {
  /** Jobs of BullMQ and `@nestjs/bullmq`. */
  bullmq?: {
    /** Whether jobs are traced. Default `true`. */
    enabled?: boolean;
    /**
     * Whether a job continues its producer's trace. Default `true`. `false` starts a trace for each
     * attempt, which suits jobs that run hours later.
     */
    continueTrace?: boolean;
  };
  /** `@Cron`, `@Interval` and `@Timeout` methods of `@nestjs/schedule`. */
  scheduled?: {
    /** Whether they are traced. Default `true`. */
    enabled?: boolean;
    /** Methods that get no span. It is tried on `Class`, and on `Class.method`. */
    skipPattern?: Pattern;
  };
  /** `@OnEvent` methods of `@nestjs/event-emitter`. */
  eventEmitter?: {
    /** Whether they are traced. Default `true`. */
    enabled?: boolean;
  };
  /** Circuit breakers of opossum. */
  circuitbreaker?: {
    /** Whether commands and fallbacks are traced. Default `true`. */
    enabled?: boolean;
  };
}
