import { wireText, type WireSpan } from './wire-span.js';

/** A number is a whole one that is not negative. */
export type Attribute = readonly [key: string, value: string | number];

type Attributes = Map<string, string | number>;

/** Our tags, and their names in OpenTelemetry's semantic conventions. */
const CONVENTIONAL_NAMES = new Map([
  ['http.method', 'http.request.method'],
  ['http.path', 'url.path'],
  ['http.url', 'url.full'],
  ['http.status_code', 'http.response.status_code'],
]);

/** Pairs of tags that name a method. The first that a span has becomes `code.function.name`. */
const METHOD_TAGS = [
  ['class', 'method'],
  ['mvc.controller.class', 'mvc.controller.method'],
] as const;

/** A span's tags and peer under their conventional names. A tag that has such a name wins. */
export function attributesOf(span: WireSpan, error: unknown): Attribute[] {
  const attributes: Attributes = new Map(span.tags);
  const derive = (key: string, value: string | number | undefined): void => {
    if (value !== undefined && !attributes.has(key)) attributes.set(key, value);
  };
  const take = (key: string): string | number | undefined => {
    const value = attributes.get(key);
    attributes.delete(key);
    return value;
  };

  for (const [tag, key] of CONVENTIONAL_NAMES) derive(key, take(tag));
  const status = String(attributes.get('http.response.status_code'));
  const hasStatus = /^\d{3}$/.test(status);
  if (hasStatus) attributes.set('http.response.status_code', Number(status));
  derive('http.route', routeOf(span, attributes));

  const method = METHOD_TAGS.find((tags) => tags.every((tag) => attributes.has(tag)));
  if (method) derive('code.function.name', method.map(take).join('.'));

  const { serviceName, ipv4, ipv6, port } = span.remoteEndpoint ?? {};
  // A server's peer may come from X-Forwarded-For, so it need not be the other end of the socket.
  const peer = span.kind === 'SERVER' ? 'client' : 'network.peer';
  derive(`${peer}.address`, ipv4 ?? ipv6);
  derive(`${peer}.port`, port);
  derive('peer.service', serviceName);

  // The message goes into the span's status.
  if (take('error') !== undefined) {
    derive('error.type', classOf(error) ?? (hasStatus && status >= '400' ? status : '_OTHER'));
  }
  return [...attributes];
}

/** A server span is named after its method and route. */
function routeOf({ kind, name }: WireSpan, attributes: Attributes): string | undefined {
  const method = attributes.get('http.request.method');
  if (kind !== 'SERVER' || method === undefined) return undefined;
  return name.startsWith(`${method} /`) ? name.slice(name.indexOf('/')) : undefined;
}

function classOf(error: unknown): string | undefined {
  if (typeof error !== 'object' || error === null) return undefined;
  try {
    return 'stack' in error ? wireText(error.constructor.name) : undefined;
  } catch {
    return undefined; // Anything can be thrown, even a revoked proxy.
  }
}
