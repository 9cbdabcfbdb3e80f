// Real databases on loopback. Each `create()` gives the URL of a new, empty database.
import { execFileSync } from 'node:child_process';
import { chownSync } from 'node:fs';
import { join } from 'node:path';
import { openDatabase } from '../../src/adapters/sql/database.js';
import { freePort, launch, needs, run, tempDir } from './machine.js';
import { recordingLogger } from './nodes.js';
import { until } from './wait.js';

export const DATABASES = ['sqlite', 'mariadb', 'postgres'];

const PROGRAMS = { sqlite: [], mariadb: ['mariadbd'], postgres: ['initdb', 'postgres'] };
const isRoot = process.getuid?.() === 0;

/** Runs statements on a connection of their own, and gives the last one's raw result. */
export async function execute(url, ...statements) {
  const { knex } = await openDatabase(url, recordingLogger());
  try {
    let result;
    for (const statement of statements) result = await knex.raw(...[statement].flat());
    return result;
  } finally {
    await knex.destroy();
  }
}

async function serverOf(adminUrl, start, stopSignal) {
  let running;
  let count = 0;
  const server = {
    restart: async () => {
      running = start();
      await until(() => execute(adminUrl, 'SELECT 1'), 'the database', 40_000);
    },
    stop: () => running.stop(stopSignal),
    create: async () => {
      const name = `test${++count}`;
      await execute(adminUrl, `CREATE DATABASE ${name}`);
      return adminUrl.replace(/\w*$/, name);
    },
  };
  await server.restart();
  return server;
}

/** Set up as awkwardly as real ones are: latin1, and a time zone of its own. */
async function startMariadb() {
  const [dir, port] = [tempDir(), await freePort()];
  const args = [
    ...['--no-defaults', `--datadir=${dir}`, `--socket=${join(dir, 's')}`, `--port=${port}`],
    ...['--bind-address=127.0.0.1', '--skip-grant-tables', '--innodb-log-file-size=8M'],
    ...['--character-set-server=latin1', '--default-time-zone=+09:00', ...(isRoot ? ['--user=root'] : [])],
  ];
  return serverOf(`mysql://root@127.0.0.1:${port}/`, () => launch('mariadbd', args), 'SIGTERM');
}

async function startPostgres() {
  const [dir, port] = [tempDir(), await freePort()];
  const idOf = (flag) => Number(execFileSync('id', [flag, 'nobody']));
  const options = { cwd: dir, ...(isRoot && { uid: idOf('-u'), gid: idOf('-g') }) };
  if (isRoot) chownSync(dir, options.uid, options.gid);
  const made = await run('initdb', ['-D', dir, ...'-U test -A trust -E UTF8 --no-locale -N'.split(' ')], options);
  if (made.code !== 0) throw new Error(made.stderr);
  const args = ['-D', dir, '-p', port, '-h', '127.0.0.1', '-k', dir, '-F', '-c', 'timezone=America/Lima'];
  return serverOf(`postgres://test@127.0.0.1:${port}/postgres`, () => launch('postgres', args, options), 'SIGINT');
}

function startSqlite() {
  return { create: async () => `sqlite:${join(tempDir(), 'test.db')}`, stop: () => undefined };
}

/** Call in a `describe`. The result has `create`, `stop` and `restart` while that suite runs. */
export function withDatabase(kind) {
  const database = {};
  const start = { sqlite: startSqlite, mariadb: startMariadb, postgres: startPostgres }[kind];
  needs(...PROGRAMS[kind]);
  before(async () => Object.assign(database, await start()));
  after(() => database.stop?.());
  return database;
}
