// The programs that tests start, and the Debian package that holds each.
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

export const PACKAGES = {
  'redis-server': 'redis-server',
  'redis-cli': 'redis-tools',
  openssl: 'openssl',
  curl: 'curl',
};

export function findProgram(name) {
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin'];
  return folders.map((folder) => join(folder, name)).find((path) => existsSync(path));
}

export function installCommand(names) {
  return `apt-get install -y --no-install-recommends ${[...new Set(names.map((name) => PACKAGES[name]))].join(' ')}`;
}
