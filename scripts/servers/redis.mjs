import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { acceptsConnections, serverPort, startServer } from './process.mjs';
import { cached, unpackDebianPackages } from './tools.mjs';

const PACKAGES = ['redis-server', 'redis-tools', 'libatomic1', 'libjemalloc2', 'liblzf1'];

export const redis = {
  install: () => cached('redis-server', (folder) => unpackDebianPackages(folder, PACKAGES)),

  async start() {
    const usr = join(redis.install(), 'usr');
    const port = await serverPort();
    const libraries = readdirSync(join(usr, 'lib')).map((each) => join(usr, 'lib', each));
    const args = ['--bind', '127.0.0.1', '--port', String(port), '--save', ''];
    const server = await startServer('Redis', [join(usr, 'bin/redis-server'), ...args], {
      env: { LD_LIBRARY_PATH: libraries.join(':') },
      isReady: () => acceptsConnections(port),
    });
    return { ...server, url: `redis://127.0.0.1:${port}` };
  },
};
