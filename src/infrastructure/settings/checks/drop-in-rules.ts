import type { LibraryProfile } from '../../../adapters/http/drop-in/drop-in.js';
import type { ImportSource } from '../../../application/imports/import-revocations.js';
import { namedStoreOf } from '../derive/store.js';
import type { Configuration } from '../load.js';
import { enforce } from './consistency.js';

interface GivenAdapters {
  readonly store?: unknown;
  readonly backend?: unknown;
  readonly markers?: unknown;
}

function namesStore({ settings }: Configuration, adapters: GivenAdapters): boolean {
  return namedStoreOf(settings) !== undefined || Boolean(adapters.store) || Boolean(adapters.backend);
}

export function checkForDropIn(
  configuration: Configuration,
  adapters: GivenAdapters,
  profile: LibraryProfile,
  importSource: ImportSource | undefined,
): void {
  const { session, redis } = configuration.settings;
  const today = profile.source === 'cookie' ? 'in cookies' : 'in its store';
  enforce([
    [
      profile.isDurable && !namesStore(configuration, adapters),
      `The application's sessions outlive its process ${today}, but sessiond has no store and would keep them in this process's memory. Add sessiond: { config: { redis: { url } } } or { sql: { url } } in its place, or set session.store to memory if a restart may sign everyone out`,
    ],
    [
      importSource !== undefined && Boolean(adapters.store) && !adapters.markers,
      'adapters has store but lacks markers, which keep an old cookie from being imported after a logout. Add it, or set importSessions to false',
    ],
    [
      redis.layout === 'spring',
      "redis.layout is spring, but Spring cannot read a drop-in's cookie. Use sessiond.middleware()",
    ],
    [
      session.tokenFormat !== 'split',
      "session.token-format must be split in a drop-in: a bare ID could not be told from the replaced library's IDs",
    ],
    [
      session.accounts.enabled,
      "session.accounts.enabled must be false in a drop-in: the replaced library's cookie holds one session",
    ],
    [
      session.rememberMe.enabled,
      "session.remember-me.enabled must be false in a drop-in: set the session's cookie.maxAge, as with the replaced library",
    ],
    [
      session.creationPolicy !== 'if-required',
      "session.creation-policy must be if-required in a drop-in: the replaced library's options decide when a session is created",
    ],
  ]);
}

export function dropInWarningsOf(
  configuration: Configuration,
  adapters: GivenAdapters,
  profile: LibraryProfile,
): string[] {
  const cookieKeys = [...configuration.givenKeys].filter((key) => key.startsWith('session.cookie.'));
  const isInMemory = configuration.profile === 'prod' && !namesStore(configuration, adapters);
  return [
    ...cookieKeys.map((key) => `${key} has no effect, because the drop-in's own options describe the cookie`),
    ...profile.unknownOptions.map((name) => `The option ${name} is unknown, and has no effect`),
    ...(isInMemory
      ? ["Sessions are kept in this process's memory, so a restart signs everyone out. Set redis.url or sql.url"]
      : []),
  ];
}
