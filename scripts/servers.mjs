// The real servers of the integration tests, on loopback.
//
//   node scripts/servers.mjs install          fetch them into the cache
//   node scripts/servers.mjs run <command…>   start them, run the command, stop them
//
// The command finds each server's address in its environment, for example in TEST_ZIPKIN_URL.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { zipkin } from './servers/zipkin.mjs';

const SERVERS = [zipkin];

async function runWithServers([command, ...args]) {
  const running = [];
  const stopAll = () => Promise.all(running.map((server) => server.stop()));
  for (const signal of ['SIGINT', 'SIGTERM']) {
    process.once(signal, () => stopAll().then(() => process.exit(1)));
  }
  try {
    const env = { ...process.env };
    for (const server of SERVERS) {
      running.push(await server.start(env));
      Object.assign(env, running.at(-1).env);
    }
    const [code] = await once(spawn(command, args, { stdio: 'inherit', env }), 'exit');
    return code ?? 1;
  } finally {
    await stopAll();
  }
}

const [action, ...command] = process.argv.slice(2);
if (action !== 'install' && !(action === 'run' && command.length > 0)) {
  console.error('Usage: node scripts/servers.mjs install | run <command…>');
  process.exit(2);
}
for (const server of SERVERS) await server.install();
if (action === 'run') process.exitCode = await runWithServers(command);
