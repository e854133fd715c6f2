import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { debianServer } from './debian-server.mjs';

export const mosquitto = debianServer({
  name: 'Mosquitto',
  scheme: 'mqtt',
  packages: ['mosquitto', 'libdlt2', 'libwrap0', 'libnsl2'],
  program: 'usr/sbin/mosquitto',
  args(port, folder) {
    const file = join(folder, 'mosquitto.conf');
    writeFileSync(file, `listener ${port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n`);
    return ['-c', file];
  },
});
