import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { loadSettings } from '../../src/config/load.js';

/** A folder with these files, until the test ends. */
export function folderWith(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'sleuth-config-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

export function load(files = {}, env = {}, code = {}) {
  return loadSettings(code, { env, cwd: folderWith(files) });
}

export const yml = (...lines) => ({ 'application.yml': lines.join('\n') });
export const properties = (...lines) => ({ 'application.properties': lines.join('\n') });

/** The message of what `fn` throws. */
export function failureOf(fn) {
  try {
    fn();
  } catch (error) {
    return error.message;
  }
  throw new Error('It did not fail.');
}
