import { activeTracer } from '../core/active-tracer.js';
import { LIMITS } from '../core/limits.js';
import type { LiveSpan } from '../core/live-span.js';
import type { LiveTracer } from '../core/live-tracer.js';
import { runTraced, type Run } from '../core/run-traced.js';
import { currentScope } from '../core/scope.js';
import { truncate } from '../core/text.js';
import type { Method } from '../hooks/patch.js';
import { decoratorSettings } from './settings.js';
import { applyTags, parameterTagsOf, type ParameterTag } from './span-tag.js';
import { disguiseAs } from './disguise.js';

/** What a decorator asks for. */
export interface Tracing {
  /** Whether the current span is used if there is one. */
  readonly continues: boolean;
  readonly name?: string;
  readonly log?: string;
}

/** Wraps a method of `target`, a class or its prototype, in a span. */
export function tracedMethod(
  original: Method,
  target: object,
  key: string | symbol,
  tracing: Tracing,
): Method {
  const methodName = typeof key === 'symbol' ? (key.description ?? 'anonymous') : key;
  const name = tracing.name?.trim() || methodName;
  const plainName = truncate(name, LIMITS.nameLength);
  const hyphenatedName = truncate(hyphenate(name), LIMITS.nameLength);
  const log = tracing.log?.trim();
  // Parameter decorators may be applied after this one, so they are read at the first call.
  let tags: ParameterTag[] | undefined;

  function begin(
    tracer: LiveTracer,
    current: LiveSpan | undefined,
    self: unknown,
    args: unknown[],
  ): Run {
    const continued = tracing.continues ? current : undefined;
    const spanName = decoratorSettings.get(tracer)?.hyphenate ? hyphenatedName : plainName;
    const span = continued ?? tracer.createSpan(spanName, undefined, current);
    if (span.data) {
      const hasOwner = 'class' in span.data.tags;
      applyTags(span, (tags ??= parameterTagsOf(target, key)), args);
      if (!hasOwner) span.tag('class', classNameOf(self, target)).tag('method', methodName);
    }
    return annotatedRun(span, log, !continued);
  }

  return disguiseAs(original, function (this: unknown, ...args: unknown[]): unknown {
    const scope = currentScope();
    const tracer = scope === null ? undefined : activeTracer(scope);
    if (!tracer) return original.apply(this, args);
    return runTraced(
      () => begin(tracer, scope ?? undefined, this, args),
      () => original.apply(this, args),
    );
  });
}

function annotatedRun(span: LiveSpan, log: string | undefined, ownsSpan: boolean): Run {
  if (log) span.annotate(`${log}.before`);
  const end = (): void => {
    if (log) span.annotate(`${log}.after`);
    if (ownsSpan) span.finish();
  };
  return {
    span,
    succeed: end,
    fail(error) {
      if (log) span.annotate(`${log}.afterFailure`);
      span.error(error);
      end();
    },
  };
}

/** The class of the instance, which may be a subclass of the one that declares the method. */
function classNameOf(self: unknown, target: object): string {
  const owner = (self ?? target) as { constructor?: { name?: string } };
  return (typeof owner === 'function' ? (owner as Method).name : owner.constructor?.name) ?? '';
}

/** Sleuth's naming: `findOrder` becomes `find-order`. */
function hyphenate(name: string): string {
  return name.replace(/\p{Lu}/gu, (letter, at) => (at === 0 ? '' : '-') + letter.toLowerCase());
}
