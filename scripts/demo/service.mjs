import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { root } from '../project.mjs';

/** Runs a built sample app in its own folder, where its settings are. `lines` holds its log. */
export async function startService(
  name,
  env,
  { cwd = join(root, 'sample-apps', name), script } = {},
) {
  const child = spawn(
    process.execPath,
    [script ?? join(root, 'sample-apps/dist', name, 'main.js')],
    {
      cwd,
      env: { ...process.env, NO_COLOR: '1', ...env },
    },
  );
  const closed = once(child, 'close');
  const lines = [];
  const url = await new Promise((resolve, reject) => {
    for (const input of [child.stdout, child.stderr]) {
      createInterface({ input }).on('line', (line) => {
        lines.push(line);
        if (line.includes('"msg":"listening"')) resolve(JSON.parse(line).url);
      });
    }
    closed.then(() => reject(new Error(`The ${name} did not start:\n${lines.join('\n')}`)), reject);
  });

  /** The app delivers its last spans before it exits. */
  async function stop() {
    child.kill('SIGTERM');
    await closed;
  }
  return { name, url, lines, stop };
}
