import { execFileSync } from 'node:child_process';
import { chromium } from 'playwright-core';
import { requireCommand } from '../../../scripts/servers/tools.mjs';

/** Debian's Chromium, which can reach nothing but loopback. */
export function launchChromium() {
  requireCommand('chromium', 'chromium');
  return chromium.launch({
    executablePath: execFileSync('sh', ['-c', 'command -v chromium'], { encoding: 'utf8' }).trim(),
    args: [
      '--disable-background-networking',
      '--disable-breakpad',
      '--disable-component-update',
      '--disable-domain-reliability',
      '--disable-gpu',
      '--disable-quic',
      '--disable-sync',
      '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
      '--no-first-run',
      '--no-pings',
      '--no-proxy-server',
    ],
  });
}
