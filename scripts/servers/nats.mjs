import { debianServer } from './debian-server.mjs';

export const nats = debianServer({
  name: 'NATS',
  scheme: 'nats',
  packages: ['nats-server'],
  program: 'usr/sbin/nats-server',
  args: (port) => ['--addr', '127.0.0.1', '--port', port],
});
