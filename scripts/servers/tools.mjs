import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { run } from '../project.mjs';

const START_TIMEOUT_MS = 180_000;

export const cache = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'nestjs-sleuth');

function hasCommand(command) {
  return spawnSync('sh', ['-c', `command -v ${command}`]).status === 0;
}

/** Makes sure that `command` exists. As root on Debian, as in CI, it installs the package. */
export function requireCommand(command, debianPackage) {
  if (hasCommand(command)) return;
  if (process.getuid?.() !== 0 || !hasCommand('apt-get')) {
    throw new Error(`The integration tests need ${command}. On Debian it is in ${debianPackage}.`);
  }
  const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' };
  run('apt-get', ['update', '-qq'], { env });
  run('apt-get', ['install', '-qq', '--no-install-recommends', debianPackage], { env });
}

/** The cached file of a Maven artifact, fetched with the machine's own Maven settings. */
export function mavenArtifact(coordinates) {
  const file = join(cache, `${coordinates.replaceAll(':', '_')}.jar`);
  if (existsSync(file)) return file;
  requireCommand('mvn', 'maven');
  console.error(`Fetching ${coordinates}…`);
  mkdirSync(cache, { recursive: true });
  // Moved into place only when whole, so that an interrupted download is not taken for the file.
  const folder = mkdtempSync(join(cache, 'download-'));
  try {
    const goal = ['dependency:copy', `-Dartifact=${coordinates}`, `-DoutputDirectory=${folder}`];
    run('mvn', ['--batch-mode', '--quiet', ...goal], { cwd: folder });
    renameSync(
      join(
        folder,
        readdirSync(folder).find((name) => name.endsWith('.jar')),
      ),
      file,
    );
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
  return file;
}

/** Starts a server, and resolves to the function that stops it once `isReady` says so. */
export async function startProcess(name, [command, ...args], { env, isReady }) {
  const child = spawn(command, args, { env: { ...process.env, ...env }, stdio: 'pipe' });
  let output = '';
  const keepTail = (chunk) => (output = (output + chunk).slice(-4000));
  child.stdout.on('data', keepTail);
  child.stderr.on('data', keepTail);
  let alive = true;
  const exited = once(child, 'exit')
    .catch(keepTail)
    .finally(() => (alive = false));
  const stop = async () => {
    child.kill('SIGKILL');
    await exited;
  };

  const deadline = Date.now() + START_TIMEOUT_MS;
  while (!(await isReady().catch(() => false))) {
    if (!alive || Date.now() > deadline) {
      await stop();
      throw new Error(`${name} did not start:\n${output}`);
    }
    await setTimeout(200);
  }
  return stop;
}

const APT = { env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' } };
const isRoot = () => process.getuid?.() === 0;

/** The folder `name` in the cache, which `fill` makes if it is missing. */
export function cached(name, fill) {
  const folder = join(cache, name.replaceAll(':', '_'));
  if (existsSync(folder)) return folder;
  console.error(`Fetching ${name}…`);
  mkdirSync(cache, { recursive: true });
  // Moved into place only when whole, so that an interrupted download is not taken for the folder.
  const draft = mkdtempSync(join(cache, 'download-'));
  try {
    fill(draft);
    if (!existsSync(folder)) renameSync(draft, folder);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
  return folder;
}

/** Unpacks Debian packages into `folder`. They are not installed, so they set up no service. */
export function unpackDebianPackages(folder, packages) {
  if (!hasCommand('apt-get')) {
    throw new Error(`The integration tests take ${packages[0]} from Debian, and need apt-get.`);
  }
  if (isRoot()) run('apt-get', ['update', '-qq'], APT);
  run('apt-get', ['download', '-qq', ...packages], { ...APT, cwd: folder });
  const unpack = 'for file in *.deb; do dpkg-deb --extract "$file" . && rm "$file"; done';
  run('sh', ['-ec', unpack], { cwd: folder });
}
