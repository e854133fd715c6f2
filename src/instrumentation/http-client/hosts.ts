const DEFAULT_PORTS = ['80', '443'];

function split(host: string): { name: string; port: string | undefined } {
  const [, name = '', port] = /^(.*?)(?::(\d+))?$/s.exec(host.toLowerCase()) ?? [];
  return { name, port };
}

/** Tests a host against a list of `host`, `host:port`, `*.domain` and `*`. */
export function hostMatcher(patterns: readonly string[]): (host: string | undefined) => boolean {
  const allowed = patterns.map(split);
  return (host) => {
    const called = split(host ?? '');
    const ports = called.port ? [called.port] : DEFAULT_PORTS;
    return allowed.some(
      ({ name, port }) => matchesName(name, called.name) && (!port || ports.includes(port)),
    );
  };
}

function matchesName(pattern: string, name: string): boolean {
  if (pattern === '*') return true;
  return pattern.startsWith('*.') ? name.endsWith(pattern.slice(1)) : name === pattern;
}
