import type { ReporterLabel } from '../reporting/ledger.js';
import type { Conflict } from './consistency.js';
import type { OtlpSettings, ZipkinSettings } from './reporting-schema.js';
import type { Settings } from './schema.js';

export const DEFAULT_ZIPKIN_URL = 'http://localhost:9411';

/** A back end that gets spans. */
export type Target = ReporterLabel &
  ({ kind: 'zipkin'; settings: ZipkinSettings } | { kind: 'otlp'; settings: OtlpSettings });

/** The back ends that are switched on. */
export function reportingTargets({ zipkin, otlp, reporters }: Settings): Target[] {
  const targets: Target[] = [];
  const hasOtlp = otlp.enabled && hasAddress(otlp);
  const { baseUrl, discover, sender } = zipkin;
  const isConfigured = (baseUrl ?? discover ?? sender.type ?? sender.custom) !== undefined;
  if (zipkin.enabled ?? (isConfigured || !hasOtlp)) {
    targets.push({ name: 'zipkin', key: 'zipkin', kind: 'zipkin', settings: zipkin });
  }
  if (hasOtlp) targets.push({ name: 'otlp', key: 'otlp', kind: 'otlp', settings: otlp });

  for (const [index, { name, ...each }] of reporters.entries()) {
    const key = `reporters[${index}]`;
    if (each.zipkin && each.zipkin.enabled !== false) {
      targets.push({ name, key: `${key}.zipkin`, kind: 'zipkin', settings: each.zipkin });
    } else if (each.otlp?.enabled) {
      targets.push({ name, key: `${key}.otlp`, kind: 'otlp', settings: each.otlp });
    }
  }
  return targets;
}

export function* reportingConflicts(settings: Settings): Iterable<Conflict> {
  const names = new Set<string>();
  for (const target of reportingTargets(settings)) {
    const { name, key } = target;
    if (names.has(name)) {
      const expected = 'a name that no other reporter has';
      yield { key: key.replace(/\w+$/, 'name'), value: name, expected };
    }
    names.add(name);
    if (target.kind === 'zipkin') yield* encoderConflicts(key, target.settings);
    else if (!hasAddress(target.settings)) {
      yield { key: `${key}.endpoint`, value: undefined, expected: 'the URL of a collector' };
    }
    const { tls, username, password } = target.settings;
    if ((tls.certFile === undefined) !== (tls.keyFile === undefined)) {
      yield { key: `${key}.tls`, value: tls, expected: 'certFile and keyFile together' };
    }
    if (password !== undefined && username === undefined) {
      yield { key: `${key}.username`, value: undefined, expected: 'a user for the password' };
    }
  }
}

function* encoderConflicts(key: string, { sender, encoder }: ZipkinSettings): Iterable<Conflict> {
  if (sender.custom || encoder === undefined) return;
  const conflict = { key: `${key}.encoder`, value: encoder };
  if (sender.type === 'grpc' && encoder !== 'PROTO3') {
    yield { ...conflict, expected: 'PROTO3, which is all that gRPC carries' };
  }
  if (sender.type === 'console' && encoder === 'PROTO3') {
    yield { ...conflict, expected: 'JSON_V2 or JSON_V1, since the console takes text' };
  }
}

function hasAddress({ endpoint, discover }: OtlpSettings): boolean {
  return (endpoint ?? discover) !== undefined;
}
