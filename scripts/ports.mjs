import { once } from 'node:events';
import { createServer } from 'node:net';

/** `preferred` if it is free on loopback, and otherwise a port that is. */
export async function freePort(preferred = 0) {
  const probe = createServer().listen(preferred, '127.0.0.1');
  try {
    await once(probe, 'listening');
  } catch (error) {
    if (preferred === 0) throw error;
    return freePort();
  }
  const { port } = probe.address();
  await once(probe.close(), 'close');
  return port;
}
