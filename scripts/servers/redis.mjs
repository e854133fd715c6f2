import { debianServer } from './debian-server.mjs';

export const redis = debianServer({
  name: 'Redis',
  scheme: 'redis',
  packages: ['redis-server', 'redis-tools', 'libatomic1', 'libjemalloc2', 'liblzf1'],
  program: 'usr/bin/redis-server',
  args: (port) => ['--bind', '127.0.0.1', '--port', port, '--save', ''],
});
