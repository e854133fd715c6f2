import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { run } from '../project.mjs';

const APT = { env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' } };

export const cache = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'nestjs-sleuth');

/** A JVM that starts fast and stays small. With IPv4 sockets, so that loopback means 127.0.0.1. */
export const JAVA = [
  ...['java', '-Xmx384m', '-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC'],
  '-Djava.net.preferIPv4Stack=true',
];

function hasCommand(command) {
  return spawnSync('sh', ['-c', `command -v ${command}`]).status === 0;
}

const isRoot = () => process.getuid?.() === 0;

/** Makes sure that `command` exists. As root on Debian, as in CI, it installs the package. */
export function requireCommand(command, debianPackage) {
  if (hasCommand(command)) return;
  if (!isRoot() || !hasCommand('apt-get')) {
    throw new Error(`The integration tests need ${command}. On Debian it is in ${debianPackage}.`);
  }
  run('apt-get', ['update', '-qq'], APT);
  run('apt-get', ['install', '-qq', '--no-install-recommends', debianPackage], APT);
}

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

/** Runs Maven with the machine's own settings. */
export function maven(folder, ...args) {
  requireCommand('mvn', 'maven');
  run('mvn', ['--batch-mode', '--quiet', ...args], { cwd: folder });
}

/** The cached file of one Maven artifact. */
export function mavenArtifact(coordinates) {
  const folder = cached(coordinates, (draft) => {
    maven(draft, 'dependency:copy', `-Dartifact=${coordinates}`, `-DoutputDirectory=${draft}`);
  });
  const [, name, version, type = 'jar', classifier] = coordinates.split(':');
  return join(folder, `${[name, version, classifier].filter(Boolean).join('-')}.${type}`);
}

/** A class path of these `group:name:version` artifacts, with all that they depend on. */
export function mavenClassPath(...artifacts) {
  const identity = (coordinates) => {
    const [group, name, version] = coordinates.split(':');
    return `<groupId>${group}</groupId><artifactId>${name}</artifactId><version>${version}</version>`;
  };
  const folder = cached(artifacts.join('+'), (draft) => {
    const dependencies = artifacts.map((each) => `<dependency>${identity(each)}</dependency>`);
    const pom = `<project><modelVersion>4.0.0</modelVersion>${identity('test:server:1')}
      <dependencies>${dependencies.join('')}</dependencies></project>`;
    writeFileSync(join(draft, 'pom.xml'), pom);
    maven(draft, 'dependency:copy-dependencies', `-DoutputDirectory=${draft}`);
  });
  return join(folder, '*');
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
