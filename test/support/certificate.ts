import { generate } from 'selfsigned';

/** A fresh key and certificate for 127.0.0.1. Clients trust it by passing `cert` as `ca`. */
export async function loopbackCertificate() {
  const { private: key, cert } = await generate([{ name: 'commonName', value: '127.0.0.1' }], {
    keyType: 'ec',
    algorithm: 'sha256',
    extensions: [{ name: 'subjectAltName', altNames: [{ type: 7, ip: '127.0.0.1' }] }],
  });
  return { key, cert };
}
