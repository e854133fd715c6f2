import { join } from 'node:path';
import { run } from '../project.mjs';
import { requireCommand } from './tools.mjs';

/** Writes a self-signed certificate for loopback, good for a server and a client, and its key. */
export function makeCertificate(folder) {
  requireCommand('openssl', 'openssl');
  const [certFile, keyFile] = [join(folder, 'cert.pem'), join(folder, 'key.pem')];
  const args = [
    ...['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-days', '2', '-subj', '/CN=loopback'],
    ...['-addext', 'subjectAltName=IP:127.0.0.1', '-out', certFile, '-keyout', keyFile],
  ];
  run('openssl', args, { stdio: 'ignore' });
  return { certFile, keyFile };
}
