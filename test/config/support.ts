import { loadSettings } from '../../src/config/load.js';
import { folderWith } from '../support/process.js';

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
