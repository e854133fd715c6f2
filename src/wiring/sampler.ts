import type { Settings } from '../config/schema.js';
import type { Sampler } from '../core/contexts.js';
import type { Diagnostics } from '../core/diagnostics.js';
import { Keeper } from '../core/held-trace.js';
import type { Pipeline } from '../core/pipeline.js';
import { samplerFor } from '../sampling/rules.js';

export function createSampler(settings: Settings['sampler'], diagnostics: Diagnostics): Sampler {
  const { custom } = settings;
  const configured = samplerFor(settings);
  if (!custom) return configured;

  return (traceId) => {
    const outcome = 'sampler.probability or sampler.rate decides in its place.';
    const decision = diagnostics.guard('sampler.custom', () => custom(traceId), outcome);
    return typeof decision === 'boolean' ? decision : configured(traceId);
  };
}

export function createKeeper(
  settings: Settings['sampler'],
  pipeline: Pipeline,
  diagnostics: Diagnostics,
): Keeper | undefined {
  if (!settings.keepErrors && settings.keepSlowerThan === undefined) return undefined;
  const limiter = samplerFor({ rate: settings.keepRate });
  return new Keeper({ ...settings, hasBudget: () => limiter('') }, pipeline, diagnostics);
}
