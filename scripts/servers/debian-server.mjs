import { readdirSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { acceptsConnections, dataFolder, serverPort, startServer } from './process.mjs';
import { cached, unpackDebianPackages } from './tools.mjs';

/**
 * A server that is one program of Debian's, on one port. `packages` are its own and those of the
 * libraries that a plain Debian lacks. `args(port, folder)` must bind it to loopback.
 */
export function debianServer({ name, scheme, packages, program, args }) {
  const install = () =>
    cached(packages.join('+'), (folder) => unpackDebianPackages(folder, packages));
  return {
    install,

    async start() {
      const [home, folder, port] = [install(), dataFolder(scheme), await serverPort()];
      const libraries = readdirSync(home, { recursive: true }).filter((path) =>
        /lib\/[^/]+-linux-gnu\w*$/.test(path),
      );
      const server = await startServer(name, [join(home, program), ...args(String(port), folder)], {
        env: { LD_LIBRARY_PATH: libraries.map((path) => join(home, path)).join(delimiter) },
        folder,
        isReady: () => acceptsConnections(port),
      });
      return { ...server, port, url: `${scheme}://127.0.0.1:${port}` };
    },
  };
}
