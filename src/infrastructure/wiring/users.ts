import { randomUUID } from 'node:crypto';
import { SETTLE_MS, UsersFile } from '../../adapters/files/users-file.js';
import { PasswordHasher } from '../../adapters/passwords/password-hasher.js';
import { openDatabase } from '../../adapters/sql/database.js';
import { SqlUsers } from '../../adapters/sql/sql-users.js';
import { ApplyFileChanges } from '../../application/login/apply-file-changes.js';
import { CompareWithSource } from '../../application/login/compare-with-source.js';
import { PasswordAuthenticator } from '../../application/login/password-authenticator.js';
import type { UserSource } from '../../application/ports/identity/user-source.js';
import { repeat } from '../../application/repeat.js';
import { waitBriefly } from '../runtime/lifecycle.js';
import { usersFileOf } from '../settings/derive/sessions.js';
import { usersOptionsOf } from '../settings/derive/sql.js';
import type { ServiceContainer } from './service-container.js';
import type { Services } from './services.js';

const DEPENDENCIES = [
  'settings',
  'logger',
  'lifecycle',
  'admin',
  'reporter',
  'store',
  'directory',
  'setRoles',
  'feed',
  'lock',
] as const;
type Dependencies = Pick<Services, (typeof DEPENDENCIES)[number]>;

const RETRY_MS = 1000;
/** With these, a change in the table is noticed within a minute, even if the node that holds the lock has just died. */
const SQL_PAUSE_MS = 10_000;
const SQL_LEASE_MS = 25_000;

export function bindUsers(container: ServiceContainer): void {
  container.bind('authenticator', DEPENDENCIES, async (dependencies) => {
    const { source } = dependencies.settings.users;
    if (source === 'none') return { authenticate: () => Promise.resolve(undefined) };
    return new PasswordAuthenticator(
      await (source === 'sql' ? sqlUsers(dependencies) : fileUsers(dependencies)),
      new PasswordHasher(),
    );
  });
}

async function sqlUsers(dependencies: Dependencies): Promise<UserSource> {
  const { settings, logger, lifecycle, lock } = dependencies;
  const { url = '', query = '' } = settings.users.sql;
  const database = await openDatabase(url, logger, usersOptionsOf(settings));
  lifecycle.onClose(() => waitBriefly(database.close()));
  const users = new SqlUsers(database, query);

  const [compare, owner] = [comparisonWith(users, dependencies), randomUUID()];
  const isOwnTurn = (): Promise<boolean> => lock.acquire('compare-users', owner, SQL_LEASE_MS);
  runPeriodically(SQL_PAUSE_MS, dependencies, async () => (await isOwnTurn()) && compare.all(isOwnTurn));
  lifecycle.onClose(() => waitBriefly(lock.release('compare-users', owner).catch(() => undefined)));
  return users;
}

async function fileUsers(dependencies: Dependencies): Promise<UserSource> {
  const { settings, logger, lifecycle, admin, feed } = dependencies;
  // Most applications sign their users in themselves, so a missing file matters only if a setting asks for one.
  const isExpected = (settings.users.source ?? settings.users.file) !== undefined;
  const file = await UsersFile.open(usersFileOf(settings), logger, { isExpected });
  const compare = comparisonWith(file, dependencies);
  const changes = new ApplyFileChanges(admin, compare);
  feed.onOwnChange(({ kind, userId }) => kind === 'created' && userId !== undefined && changes.onLogin(userId));
  runPeriodically(SETTLE_MS, dependencies, async () => changes.run(await file.takeChanges()));

  // The file may have changed while no node ran. This is repeated until it has succeeded once.
  let [isDue, isClosed] = [file.wasRead, false];
  lifecycle.onClose(() => void (isClosed = true));
  runPeriodically(RETRY_MS, dependencies, async () => {
    if (isDue) await compare.all(() => !isClosed);
    isDue = false;
  });
  return file;
}

function comparisonWith(source: UserSource, { store, directory, setRoles, settings }: Dependencies): CompareWithSource {
  return new CompareWithSource(source, store, directory, setRoles, settings.users.endSessionsOnNewPassword);
}

function runPeriodically(pauseMs: number, { lifecycle, reporter }: Dependencies, work: () => Promise<unknown>): void {
  const onError = (error: unknown): void => reporter.failed(error, 'applying a change of users to their sessions');
  const repeating = repeat(pauseMs, work, onError, lifecycle.keepsProcessAlive);
  lifecycle.onClose(() => void repeating.stop());
}
