// The programs that the tests start, and the package that provides each one.
import { existsSync, readdirSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** Debian's packages. */
export const PACKAGES = {
  'redis-server': 'redis-server',
  'redis-cli': 'redis-tools',
  mariadbd: 'mariadb-server-core',
  initdb: 'postgresql',
  postgres: 'postgresql',
  openssl: 'openssl',
  curl: 'curl',
  htpasswd: 'apache2-utils',
  nginx: 'nginx',
  caddy: 'caddy',
  chromium: 'chromium',
  promtool: 'prometheus',
};

/** The additional programs that `npm run test:java` needs. */
export const JAVA_PACKAGES = { java: 'default-jdk-headless', mvn: 'maven' };

/** The programs that Debian lacks. They come from conda-forge, and are installed inside the project. */
export const CONDA_PACKAGES = { traefik: 'traefik=3.7' };

const CONDA_PREFIX = fileURLToPath(new URL('../node_modules/.cache/conda', import.meta.url));
const POSTGRES = '/usr/lib/postgresql';

export function findProgram(name) {
  const postgresFolders = existsSync(POSTGRES)
    ? readdirSync(POSTGRES).map((version) => join(POSTGRES, version, 'bin'))
    : [];
  const folders = [
    join(CONDA_PREFIX, 'bin'),
    ...(process.env.PATH ?? '').split(delimiter),
    '/usr/sbin',
    ...postgresFolders,
  ];
  return folders.map((folder) => join(folder, name)).find((path) => existsSync(path));
}

export function aptCommand(names) {
  const packages = new Set(names.map((name) => PACKAGES[name] ?? JAVA_PACKAGES[name]));
  return `apt-get install -y --no-install-recommends ${[...packages].join(' ')}`;
}

/** `create` replaces the folder, so it always names every package. */
export const MICROMAMBA_ARGS = [
  ...['create', '--yes', '--quiet', '--prefix', CONDA_PREFIX, '--override-channels', '--channel', 'conda-forge'],
  ...Object.values(CONDA_PACKAGES),
];

/** Returns the command that a person would type to install the programs. */
export function installCommand(names) {
  const fromDebian = names.filter((name) => !(name in CONDA_PACKAGES));
  const commands = [
    fromDebian.length > 0 && `sudo ${aptCommand(fromDebian)}`,
    fromDebian.length < names.length && `micromamba ${MICROMAMBA_ARGS.join(' ')}`,
  ];
  return commands.filter(Boolean).join(' && ');
}
