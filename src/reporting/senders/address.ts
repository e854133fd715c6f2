import { connect as connectPlain, isIP, type Socket } from 'node:net';
import { unescape } from 'node:querystring';
import { connect as connectTls, type ConnectionOptions } from 'node:tls';

const KEEP_ALIVE_MS = 60_000;

export interface Login {
  readonly username: string;
  readonly password: string;
}

/** Certificates and a key, in PEM. */
export type TlsSettings = Pick<ConnectionOptions, 'ca' | 'cert' | 'key'>;

/** How to get in, for every kind of back end. */
export interface Access {
  /** It wins over a user and password in an address. */
  readonly login: Login | undefined;
  readonly tls: TlsSettings;
}

/** An address without its credentials and query, for log lines. */
export function targetOf(url: URL): string {
  // With a bare slash in the password, the login parses as the host and the start of the path.
  const address = `${url.host}${url.pathname}`.replace(/^.*@/, '');
  return `${url.protocol}//${address}`;
}

export function loginOf(url: URL, { login }: Access): Login | undefined {
  if (login || !(url.username || url.password)) return login;
  return { username: unescape(url.username), password: unescape(url.password) };
}

/** The host of `url`, with an IPv6 address out of its brackets. */
export function hostOf(url: URL): string {
  return url.hostname.replace(/^\[|\]$/g, '');
}

/** A connection that does not keep the process alive. It is secure if `tls` is given. */
export function openSocket(host: string, port: number, tls?: ConnectionOptions): Socket {
  const servername = isIP(host) ? undefined : host;
  const socket = tls
    ? connectTls({ host, port, servername, ...tls })
    : connectPlain({ host, port });
  return socket.setNoDelay().setKeepAlive(true, KEEP_ALIVE_MS).unref();
}
