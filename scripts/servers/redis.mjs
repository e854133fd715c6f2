import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { freePort } from '../ports.mjs';
import { run } from '../project.mjs';
import { cache, startProcess } from './tools.mjs';

const PACKAGES = ['redis-server', 'redis-tools', 'libatomic1', 'libjemalloc2', 'liblzf1'];
const folder = join(cache, 'redis-server');

export const redis = {
  /** Unpacked and not installed, so that it sets up no service. */
  install() {
    if (existsSync(folder)) return;
    mkdirSync(cache, { recursive: true });
    const cwd = mkdtempSync(join(cache, 'download-'));
    run('apt-get', ['update', '-qq']);
    run('apt-get', ['download', '-qq', ...PACKAGES], { cwd });
    run('sh', ['-ec', 'for file in *.deb; do dpkg-deb --extract "$file" .; done'], { cwd });
    renameSync(cwd, folder);
  },

  async start() {
    redis.install();
    const port = String(await freePort());
    const libraries = readdirSync(join(folder, 'usr/lib')).map((each) =>
      join(folder, 'usr/lib', each),
    );
    const env = { LD_LIBRARY_PATH: libraries.join(':') };
    const command = [
      join(folder, 'usr/bin/redis-server'),
      '--bind',
      '127.0.0.1',
      '--port',
      port,
      '--save',
      '',
    ];
    const ping = ['-h', '127.0.0.1', '-p', port, 'ping'];
    const isReady = async () =>
      spawnSync(join(folder, 'usr/bin/redis-cli'), ping, { env }).status === 0;
    const url = `redis://127.0.0.1:${port}`;
    return {
      url,
      env: { TEST_REDIS_URL: url },
      stop: await startProcess('Redis', command, { env, isReady }),
    };
  },
};
