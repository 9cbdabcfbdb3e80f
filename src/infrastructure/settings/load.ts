import { stringify } from 'yaml';
import { ConfigError } from '../../application/config-error.js';
import { checkConsistency, storeOf } from './consistency.js';
import { ENTRIES, type Settings } from './schema.js';
import { nest, type Entry } from './setting.js';
import { fromEnvironment, fromFile, fromObject, type Environment, type Given } from './sources.js';

type Profile = 'local' | 'prod';

export interface SettingsSources {
  /** In place of the schema's. */
  readonly defaults?: object;
  readonly profile?: string;
  readonly file?: string;
  /** A program's settings, which rank as a file does. */
  readonly config?: unknown;
  readonly environment: Environment;
  readonly port?: string;
}

export interface Configuration {
  readonly settings: Settings;
  readonly profile: Profile | undefined;
  /** Lines for the log, about what was not taken as it was written. */
  readonly notes: readonly string[];
}

const PROFILES: Record<Profile, { defaults: object; forced: object }> = {
  local: {
    defaults: {
      'session.cookie.secure': false,
      'websocket.session.max-sessions-per-user': 5,
      'websocket.rate-limit.enabled': false,
    },
    forced: {},
  },
  prod: { defaults: {}, forced: { 'session.cookie.secure': true } },
};

/** Spring's cookie has no Max-Age. One that had would run out while the user is busy on Spring's pages. */
const SPRING_LAYOUT = {
  redis: { layout: 'spring', namespace: 'spring:session' },
  session: { tokenFormat: 'id-only', cookie: { base64: true, maxAge: 'browser' } },
};

const COOKIE_UNNAMED =
  "The cookie is named SESSION_ID, and Spring's is SESSION unless it is set. Set session.cookie.name to the one in use";
const NOT_ON_CLUSTER =
  'Sessions are not shared with Spring: its keys have no hash tag, so on a cluster no script can change a session in one step';

/** Later sources win: defaults, profile, file, environment, flags. Throws a ConfigError at the first mistake. */
export function loadSettings(sources: SettingsSources): Configuration {
  const { file, config, environment, port } = sources;
  const profile = profileOf(sources);
  const ofProfile = (part: 'defaults' | 'forced'): Given[] =>
    fromObject(profile && PROFILES[profile][part], () => 'the profile');
  const { own = [], spring = [], ignored = [] } = file === undefined ? {} : fromFile(file, environment);
  const defaults = [
    ...ENTRIES.map((entry) => ({ entry, raw: entry.setting.fallback, where: 'the defaults' })),
    ...fromObject(sources.defaults, () => 'the defaults'),
    ...ofProfile('defaults'),
  ];
  const chosen = [
    ...spring,
    ...own,
    ...fromObject(config, () => 'config'),
    ...fromEnvironment(environment),
    ...fromObject({ 'server.port': port }, () => '--port'),
    ...ofProfile('forced'),
  ];
  const settingsWith = (implied: object): Settings => {
    const all = [...defaults, ...fromObject(implied, () => 'the defaults'), ...chosen];
    return nest(all.map((given) => [given.entry.path, valueOf(given)])) as Settings;
  };

  const namesNamespace = spring.some(({ entry }) => entry.key === 'redis.namespace');
  const isCluster = settingsWith({}).redis.mode === 'cluster';
  const isShared = settingsWith(namesNamespace && !isCluster ? SPRING_LAYOUT : {}).redis.layout === 'spring';
  const settings = settingsWith(isShared ? SPRING_LAYOUT : {});
  checkConsistency(settings);
  const namesCookie = chosen.some(({ entry }) => entry.key === 'session.cookie.name');
  const notes = [
    ...(ignored.length > 0 ? [`These Spring settings are ignored: ${ignored.join(', ')}`] : []),
    ...(namesNamespace && isCluster ? [NOT_ON_CLUSTER] : []),
    ...(isShared && !namesCookie ? [COOKIE_UNNAMED] : []),
  ];
  return { settings, profile, notes };
}

/** YAML that loads again, but for the masked secrets. */
export function describeSettings(settings: Settings): string {
  const shown = ({ path, setting: { kind } }: Entry): unknown => {
    const value = path.reduce<unknown>((node, name) => (node as Record<string, unknown>)[name], settings);
    return value === undefined ? null : (kind.show?.(value) ?? value);
  };
  const tree = nest(ENTRIES.map((entry) => [entry.key.split('.'), shown(entry)]));
  // As a value in a saved copy, `memory` would overrule a Redis address that is added later.
  return stringify(tree, { nullStr: '', lineWidth: 0 }).replace(/^ {2}store:$/m, `$& # ${storeOf(settings)}`);
}

function profileOf({ profile, environment }: SettingsSources): Profile | undefined {
  const name = profile?.toLowerCase() ?? (environment.NODE_ENV === 'production' ? 'prod' : undefined);
  if (name === undefined || name === 'local' || name === 'prod') return name;
  throw new ConfigError(`the profile is "${name}", but must be one of local, prod`);
}

function valueOf({ entry, raw, where }: Given): unknown {
  if (raw === undefined) return undefined;
  const { kind } = entry.setting;
  const value = kind.parse(raw);
  if (value !== undefined) return value;
  const written = typeof raw === 'string' ? `"${kind.mask?.(raw) ?? raw}"` : (kind.mask?.('') ?? JSON.stringify(raw));
  throw new ConfigError(`${where}: ${entry.key} is ${written || 'not text'}, but must be ${kind.allowed}`);
}
