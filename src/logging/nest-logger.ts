import { ConsoleLogger } from '@nestjs/common';
import type { Hooks } from '../hooks/hooks.js';
import { currentLogFields, withLogFields } from './log-fields.js';

/** Adds the trace to the lines of Nest's own logger, including instances made before boot. */
export function correlateNestLogger(hooks: Hooks): void {
  const { prototype } = ConsoleLogger;

  hooks.patch(prototype, 'formatContext', (format, logger, args) => {
    const prefix = withLogFields((fields, span) => `${fields.text(span)} `) ?? '';
    return prefix + String(format.apply(logger, args));
  });

  // Nest 10 has no JSON mode.
  if (!('getJsonLogObject' in prototype)) return;
  hooks.patch(prototype, 'getJsonLogObject', (build, logger, args) => {
    const line = build.apply(logger, args) as object;
    // The line's own keys keep their place in front, and their values.
    return { ...line, ...currentLogFields(), ...line };
  });
}
