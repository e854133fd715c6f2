import { mkdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { scratchFolder } from './process.js';

const require = createRequire(import.meta.url);

/** Loads a stand-in, with a fault in it, for the file of a library at `path` in node_modules. */
export function loadStandIn(path, source) {
  const file = join(scratchFolder(), 'node_modules', path);
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, `module.exports = ${source}`);
  onTestFinished(() => void delete require.cache[file]);
  return require(file);
}
