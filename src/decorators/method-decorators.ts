import type { Method } from '../hooks/patch.js';
import { tracedMethod, type Tracing } from './traced-method.js';

/** The options of `@ContinueSpan`. */
export interface ContinueSpanOptions {
  /** Adds the annotations `<log>.before`, `<log>.afterFailure` if it fails, and `<log>.after`. */
  log?: string;
}

/** The options of `@NewSpan`. */
export interface NewSpanOptions extends ContinueSpanOptions {
  /** The span's name; by default the method's. It is cut at 50 characters. */
  name?: string;
}

/**
 * Runs the method in a span of its own: a child of the current span, or else a new trace. The span
 * ends when the result settles, be it a value, a promise, an Observable or a generator.
 *
 * @example
 * \@NewSpan('find order')
 * async find(@SpanTag('order.id') id: string) {}
 */
export function NewSpan(nameOrOptions?: string | NewSpanOptions): MethodDecorator {
  const options = typeof nameOrOptions === 'string' ? { name: nameOrOptions } : nameOrOptions;
  return methodDecorator('@NewSpan', { ...options, continues: false });
}

/**
 * Adds the method's tags, annotations and error to the current span, and leaves that span open.
 * With no current span it acts as `@NewSpan`.
 *
 * @example
 * \@ContinueSpan({ log: 'charge' })
 * async charge(@SpanTag('amount') amount: number) {}
 */
export function ContinueSpan(logOrOptions?: string | ContinueSpanOptions): MethodDecorator {
  const log = typeof logOrOptions === 'string' ? logOrOptions : logOrOptions?.log;
  return methodDecorator('@ContinueSpan', { log, continues: true });
}

function methodDecorator(label: string, tracing: Tracing): MethodDecorator {
  return (target, key, descriptor: PropertyDescriptor | undefined) => {
    if (typeof descriptor?.value !== 'function') {
      throw new TypeError(`${label} belongs on a method, and ${String(key)} is not one.`);
    }
    descriptor.value = tracedMethod(descriptor.value as Method, target, key, tracing);
  };
}
