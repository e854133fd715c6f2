import { isIP } from 'node:net';
import { hostname } from 'node:os';

const LOOPBACK = /^(localhost|.+\.localhost|127(\.\d+){3}|::1)$/;

export function isLoopback(host: string): boolean {
  return LOOPBACK.test(host);
}

/**
 * Whether `url` names the collector that listens on `listenHost`. Any web site can point a name
 * of its own at 127.0.0.1, and could then read the traces if the name were not checked.
 */
export function isOwnHost(url: string, listenHost: string): boolean {
  if (!URL.canParse(url)) return false;
  const host = new URL(url).hostname.replace(/^\[|\]$|\.$/g, '');
  if (isLoopback(host) || host === listenHost.toLowerCase()) return true;
  if (isLoopback(listenHost)) return false;
  // Behind a container's port mapping the address is not one of ours, but it is nobody's name.
  return isIP(host) !== 0 || [hostname().toLowerCase(), 'host.docker.internal'].includes(host);
}
