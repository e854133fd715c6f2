import { execFileSync } from 'node:child_process';
import { requireCommand } from './tools.mjs';

export const chromium = {
  /** Gives the path of Debian's Chromium. */
  install() {
    requireCommand('chromium', 'chromium');
    return execFileSync('sh', ['-c', 'command -v chromium'], { encoding: 'utf8' }).trim();
  },
};
