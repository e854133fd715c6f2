import { unescape } from 'node:querystring';
import type { ForeignSetting } from './environment.js';
import type { Environment } from './property.js';

/** What follows `OTEL_EXPORTER_OTLP_`, and the option under `otlp` that it sets. */
const EXPORTER_OPTIONS = {
  ENDPOINT: 'endpoint',
  PROTOCOL: 'protocol',
  HEADERS: 'headers',
  COMPRESSION: 'compression',
  TIMEOUT: 'requestTimeout',
  CERTIFICATE: 'tls.caFile',
  CLIENT_CERTIFICATE: 'tls.certFile',
  CLIENT_KEY: 'tls.keyFile',
};

/** The options that OpenTelemetry's standard variables set. A blank variable counts as unset. */
export function otelEnvironment(env: Environment): ForeignSetting[] {
  const textOf = (variable: string): string => env[variable]?.trim() ?? '';
  const settings = Object.entries(EXPORTER_OPTIONS).flatMap(([suffix, option]) => {
    const names = [`OTEL_EXPORTER_OTLP_TRACES_${suffix}`, `OTEL_EXPORTER_OTLP_${suffix}`];
    const variable = names.find(textOf);
    return variable ? exporterSettings(option, variable, textOf(variable)) : [];
  });

  const variable = 'OTEL_RESOURCE_ATTRIBUTES';
  if (textOf(variable) === '') return settings;
  const { 'service.name': serviceName, ...attributes } = pairsOf(variable, textOf(variable));
  if (serviceName && textOf('OTEL_SERVICE_NAME') === '') {
    settings.push({ key: 'serviceName', value: serviceName, variable });
  }
  return [...settings, { key: 'otlp.resourceAttributes', value: attributes, variable }];
}

function exporterSettings(option: string, variable: string, text: string): ForeignSetting[] {
  const set = (value: unknown, key = option): ForeignSetting => ({
    key: `otlp.${key}`,
    value,
    variable,
  });
  switch (option) {
    case 'endpoint': {
      // The form for traces is a whole URL, to which nothing may be added.
      const isWhole = variable.includes('_TRACES_') && !/\/v1\/traces(\?|$)/.test(text);
      // In a list, so that a comma in the URL does not split it.
      return isWhole ? [set([text]), set('', 'apiPath')] : [set([text])];
    }
    case 'headers':
      return [set(pairsOf(variable, text))];
    case 'requestTimeout':
      // Zero stands for no limit.
      return [set(text === '0' ? '24h' : /^\d+$/.test(text) ? Number(text) : text)];
    default:
      return [set(text)];
  }
}

/** Reads `a=1,b=2`, percent-decoded. An error quotes nothing, since these hold API keys. */
function pairsOf(variable: string, text: string): Record<string, string> {
  const entries = text.split(',').filter((entry) => entry.trim() !== '');
  const pairs = entries.map((entry, index): [string, string] => {
    const [name = '', value] = entry.split(/=(.*)/s, 2).map((part) => unescape(part.trim()));
    if (name !== '' && value !== undefined) return [name, value];
    throw new Error(`Entry ${index + 1} of ${variable} is not of the form name=value.`);
  });
  return Object.fromEntries(pairs);
}
