// npm run bench [-- part…]. docs/performance.md describes the method.
import { existsSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { join } from 'node:path';
import { root, run } from '../scripts/project.mjs';

const PARTS = {
  local: async () => (await import('./cost.mjs')).cost('local'),
  remote: async () => (await import('./cost.mjs')).cost('remote'),
  boot: async () => (await import('./boot.mjs')).boot(),
  spans: async () => (await import('./spans.mjs')).spans(),
  growth: async () => (await import('./growth.mjs')).growth(),
};

const wanted = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS);
const unknown = wanted.find((name) => !Object.hasOwn(PARTS, name));
if (unknown) {
  console.error(`There is no part "${unknown}". The parts are: ${Object.keys(PARTS).join(', ')}.`);
  process.exit(2);
}

if (!existsSync(join(root, 'bench/node_modules'))) {
  run('npm', ['ci', '--ignore-scripts', '--no-audit', '--no-fund'], { cwd: join(root, 'bench') });
}
console.log(`## Node ${process.version}, ${availableParallelism()} × ${cpus()[0]?.model}`);
for (const name of wanted) await PARTS[name]();
