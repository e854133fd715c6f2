import { spawnSync } from 'node:child_process';
import { chownSync, existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { run } from '../project.mjs';
import { dataFolder, serverPort, startServer } from './process.mjs';

const VERSIONS = '/usr/lib/postgresql';
const NOBODY = 65_534;
const isRoot = process.getuid?.() === 0;

// PostgreSQL refuses to run as root.
const UNPRIVILEGED = isRoot
  ? ['setpriv', `--reuid=${NOBODY}`, `--regid=${NOBODY}`, '--clear-groups']
  : [];

/** Debian's package, less the cluster that it would create and start as a service. */
const INSTALL = `
apt-get update -qq
settings=/etc/postgresql-common/createcluster.d
mkdir -p $settings
trap 'rm $settings/no-cluster.conf' EXIT
echo 'create_main_cluster = false' > $settings/no-cluster.conf
DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends postgresql
`;

function binFolder() {
  const versions = existsSync(VERSIONS) ? readdirSync(VERSIONS) : [];
  const folders = versions.map((version) => join(VERSIONS, version, 'bin'));
  return folders.findLast((folder) => existsSync(join(folder, 'initdb')));
}

export const postgres = {
  install() {
    if (!binFolder() && isRoot) run('sh', ['-ec', INSTALL]);
    if (binFolder()) return binFolder();
    throw new Error('The integration tests need PostgreSQL. On Debian it is in postgresql.');
  },

  async start() {
    const bin = postgres.install();
    const folder = dataFolder('postgres');
    if (isRoot) chownSync(folder, NOBODY, NOBODY);
    const port = String(await serverPort());
    const [initdb, ...args] = [...UNPRIVILEGED, join(bin, 'initdb'), '--pgdata', folder];
    const cluster = ['--username=tracer', '--auth=trust', '--no-sync', '--no-locale', '-EUTF8'];
    run(initdb, [...args, ...cluster], { cwd: folder, stdio: ['ignore', 'ignore', 'inherit'] });

    const address = ['-h', '127.0.0.1', '-p', port];
    const command = [...UNPRIVILEGED, join(bin, 'postgres'), '-D', folder, '-F', '-k', ''];
    const server = await startServer('PostgreSQL', [...command, ...address], {
      folder,
      isReady: () => spawnSync(join(bin, 'pg_isready'), address).status === 0,
    });
    return {
      ...server,
      url: `postgres://tracer@127.0.0.1:${port}/postgres`,
    };
  },
};
