// Starts real databases on loopback. Each call of `create()` returns the URL of a new, empty database.
import { execFileSync } from 'node:child_process';
import { chownSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { findProgram } from '../../scripts/programs.js';
import { openDatabase } from '../../src/adapters/sql/database.js';
import { freePort, launch, needs, run, tempDir } from './machine.js';
import { recordingLogger } from './nodes.js';
import { until } from './wait.js';

export const DATABASES = ['sqlite', 'mariadb', 'postgres'];

export const PROGRAMS = { sqlite: [], mariadb: ['mariadbd'], postgres: ['initdb', 'postgres'] };
const ACCOUNTS = ['local all all trust', 'host all test all trust', 'host all all all scram-sha-256'];
const TLS_ACCOUNTS = [
  'hostnossl all certified,encrypted all reject',
  'hostssl all certified all cert',
  'hostssl all encrypted all trust',
  'hostssl all plain all password',
];
const isRoot = process.getuid?.() === 0;

/** Runs the statements on a new connection, and returns the raw result of the last one. */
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

async function serverOf(adminUrl, dir, start, stopSignal) {
  let running;
  let count = 0;
  const server = {
    adminUrl,
    port: Number(new URL(adminUrl).port),
    /** The folder that contains the Unix socket. */
    dir,
    restart: async () => {
      running = start();
      await until(() => execute(adminUrl, 'SELECT 1'), 'the database', 40_000);
    },
    stop: () => running.stop(stopSignal),
    kill: () => running.stop('SIGKILL'),
    create: async () => {
      const name = `test${++count}`;
      await execute(adminUrl, `CREATE DATABASE ${name}`);
      return adminUrl.replace(/\w*$/, name);
    },
  };
  await server.restart();
  return server;
}

/** Does the work of mariadb-install-db. The package includes that script, but not the programs that it calls. */
async function createGrantTables(dir) {
  const shared = ['mysql', 'mariadb'].map((name) => join(findProgram('mariadbd'), '../../share', name));
  const scripts = ['system_tables.sql', 'system_tables_data.sql'].map((name) =>
    shared.flatMap((folder) => [join(folder, `mysql_${name}`), join(folder, `mariadb_${name}`)]).find(existsSync),
  );
  const input = [
    'CREATE DATABASE mysql;',
    'USE mysql;',
    'SET @auth_root_socket = NULL;',
    ...scripts.map((path) => readFileSync(path)),
  ];
  const args = ['--no-defaults', '--bootstrap', `--datadir=${dir}`, '--innodb-log-file-size=8M'];
  const made = await run('mariadbd', [...args, ...(isRoot ? ['--user=root'] : [])], { input: input.join('\n') });
  if (made.code !== 0) throw new Error(made.stderr);
}

/** Starts MariaDB with latin1 and a time zone other than UTC, because real servers often have such settings. */
async function startMariadb({ tls, accounts, isDurable }) {
  const [dir, port] = [tempDir(), await freePort()];
  if (accounts) await createGrantTables(dir);
  const args = [
    ...['--no-defaults', `--datadir=${dir}`, `--socket=${join(dir, 's')}`, `--port=${port}`],
    ...[
      '--bind-address=127.0.0.1',
      ...(isDurable ? [] : ['--innodb-log-file-size=8M']),
      ...(accounts ? [] : ['--skip-grant-tables']),
    ],
    ...(tls ? [`--ssl-ca=${tls.ca}`, `--ssl-cert=${tls.cert}`, `--ssl-key=${tls.key}`] : ['--skip-ssl']),
    ...['--character-set-server=latin1', '--default-time-zone=+09:00', ...(isRoot ? ['--user=root'] : [])],
  ];
  return serverOf(`mysql://root@127.0.0.1:${port}/`, dir, () => launch('mariadbd', args), 'SIGTERM');
}

async function startPostgres({ tls, accounts, isDurable }) {
  const [dir, port] = [tempDir(), await freePort()];
  const idOf = (flag) => Number(execFileSync('id', [flag, 'nobody']));
  const options = { cwd: dir, ...(isRoot && { uid: idOf('-u'), gid: idOf('-g') }) };
  if (isRoot) chownSync(dir, options.uid, options.gid);
  const made = await run('initdb', ['-D', dir, ...'-U test -A trust -E UTF8 --no-locale -N'.split(' ')], options);
  if (made.code !== 0) throw new Error(made.stderr);
  const install = (name, content) => {
    writeFileSync(join(dir, name), content, { mode: 0o600 });
    if (isRoot) chownSync(join(dir, name), options.uid, options.gid);
  };
  if (accounts) install('pg_hba.conf', [...(tls ? TLS_ACCOUNTS : []), ...ACCOUNTS, ''].join('\n'));
  if (tls) {
    for (const [name, file] of [
      ['root.crt', tls.ca],
      ['server.crt', tls.cert],
      ['server.key', tls.key],
    ])
      install(name, readFileSync(file));
    install('postgresql.auto.conf', "ssl = on\nssl_ca_file = 'root.crt'\n");
  }
  const args = [
    '-D',
    dir,
    '-p',
    port,
    '-h',
    '127.0.0.1',
    '-k',
    dir,
    '-c',
    'timezone=America/Lima',
    ...(isDurable ? [] : ['-F']),
  ];
  return serverOf(`postgres://test@127.0.0.1:${port}/postgres`, dir, () => launch('postgres', args, options), 'SIGINT');
}

function startSqlite() {
  return { create: async () => `sqlite:${join(tempDir(), 'test.db')}`, stop: () => undefined };
}

/** With `isDurable`, the server syncs and logs as it does by default, which a benchmark needs. */
export function startDatabase(kind, options = {}) {
  return { sqlite: startSqlite, mariadb: startMariadb, postgres: startPostgres }[kind](options);
}

/**
 * Call this in a `describe`. While that suite runs, the result has `create`, `stop` and `restart`.
 * `tls` is a function that returns the server's certificate files. With `accounts`, the server checks passwords and
 * privileges.
 */
export function withDatabase(kind, { tls, accounts = false } = {}) {
  const database = {};
  needs(...PROGRAMS[kind], ...(tls ? ['openssl'] : []));
  before(async () => Object.assign(database, await startDatabase(kind, { tls: tls?.(), accounts })));
  after(() => database.stop?.());
  return database;
}
