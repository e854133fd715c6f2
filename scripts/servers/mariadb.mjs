import { readdirSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { dataFolder, serverPort, startServer } from './process.mjs';
import { cached, unpackDebianPackages } from './tools.mjs';

const PACKAGES = ['mariadb-server-core', 'libaio1', 'liburing2', 'libnuma1'];

/** It has no system tables and so no accounts: any user may use the database `shop`. */
export const mariadb = {
  install: () => cached('mariadb-server', (folder) => unpackDebianPackages(folder, PACKAGES)),

  async start() {
    const usr = join(mariadb.install(), 'usr');
    const folder = dataFolder('mariadb');
    const port = await serverPort();
    writeFileSync(join(folder, 'init.sql'), 'create database shop;\n');
    const command = [
      ...[join(usr, 'sbin/mariadbd'), '--no-defaults', '--skip-grant-tables'],
      ...[`--basedir=${usr}`, `--datadir=${folder}`, `--user=${userInfo().username}`],
      ...['--bind-address=127.0.0.1', `--port=${port}`, `--socket=${join(folder, 'socket')}`],
      ...['--innodb-log-file-size=4M', `--init-file=${join(folder, 'init.sql')}`],
    ];
    const libraries = readdirSync(join(usr, 'lib')).map((each) => join(usr, 'lib', each));
    const server = await startServer('MariaDB', command, {
      folder,
      env: { LD_LIBRARY_PATH: libraries.join(':') },
      isReady: (output) => output.includes('ready for connections'),
    });
    return { ...server, url: `mysql://tracer@127.0.0.1:${port}/shop` };
  },
};
