import { stringify } from 'yaml';
import { ConfigError } from '../../application/config-error.js';
import { checkConsistency } from './checks/consistency.js';
import { contradictionsOf } from './checks/contradictions.js';
import { storeOf } from './derive/store.js';
import { ENTRIES, type Settings } from './schema/schema.js';
import { nest, valueAt, type Entry } from './schema/setting.js';
import { fromEnvironment } from './sources/environment.js';
import { fromFile } from './sources/settings-file.js';
import { fromObject, type Environment, type Given } from './sources/sources.js';
import { checkExpanded, checkUnquoted } from './sources/unexpanded.js';
import { sharingNotesOf } from './spring/sharing-notes.js';
import { bootDefaultsOf, SPRING_LAYOUT } from './spring/spring-defaults.js';
import { MASK, maskCredentials } from './urls/url-mask.js';

type Profile = 'local' | 'prod';

export interface SettingsSources {
  /** Defaults that override those in the schema. */
  readonly defaults?: object;
  readonly defaultStore?: Settings['defaultStore'];
  readonly profile?: string;
  readonly file?: string;
  /** Settings passed in code. They override the file, and the environment overrides them. */
  readonly config?: unknown;
  readonly environment: Environment;
  readonly port?: string;
  /** A drop-in rarely serves sockets, so it is not warned that it has no destination rules. */
  readonly isDropIn?: boolean;
}

export interface Configuration {
  readonly settings: Settings;
  readonly profile: Profile | undefined;
  /** The keys that the file, the code, the environment or a flag has set. */
  readonly givenKeys: ReadonlySet<string>;
  /** Warnings to log: `sourceNotes`, followed by those about contradictory settings. */
  readonly notes: readonly string[];
  /** Warnings about values in the file or the environment that were ignored or may not mean what was intended. */
  readonly sourceNotes: readonly string[];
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
  prod: { defaults: { 'pages.chat': false }, forced: { 'session.cookie.secure': true } },
};

const ALWAYS_SECURE =
  'session.cookie.secure is false, which has no effect because the prod profile makes cookies Secure';

const SECRET_PAIRS = ENTRIES.flatMap((secret) => {
  const file = ENTRIES.find(({ key }) => key === `${secret.key}-file`);
  return file && secret.setting.parser.mask ? [[secret, file] as const] : [];
});
const MAX_QUOTED_LENGTH = 300;

/**
 * Loads and validates the settings. Later sources override earlier ones: defaults, profile, file, environment, flags.
 * Throws a ConfigError for the first mistake.
 */
export function loadSettings(sources: SettingsSources): Configuration {
  const { file, config, environment, port, defaultStore } = sources;
  const profile = profileOf(sources);
  const fromProfile = (part: 'defaults' | 'forced'): Given[] =>
    fromObject(profile && PROFILES[profile][part], () => 'the profile');
  const ofFile = file === undefined ? undefined : fromFile(file, environment);
  const environmentSettings = fromEnvironment(environment, ofFile?.variables ?? new Set());
  const defaults = [
    ...ENTRIES.map((entry) => ({ entry, raw: entry.setting.fallback, where: 'the defaults' })),
    ...fromObject(sources.defaults, () => 'the defaults'),
    ...fromProfile('defaults'),
  ];
  const chosen = [
    ...(ofFile?.layers ?? []),
    fromObject(config, () => 'config'),
    environmentSettings.given,
    fromObject({ 'server.port': port }, () => '--port'),
    fromProfile('forced'),
  ].flatMap(withPairsResolved);
  const effective = new Map(chosen.map((given) => [given.entry, given]));
  const unexpanded = [...effective.values()].flatMap((given) => [
    ...checkExpanded(given, environment),
    ...checkUnquoted(given),
  ]);
  const settingsWith = (implied: object): Settings => {
    const all = [...defaults, ...fromObject(implied, () => 'the defaults'), ...chosen];
    return nest(all.map((given) => [given.entry.path, parseValue(given)])) as Settings;
  };

  const namesNamespace = ofFile?.application.namesNamespace ?? false;
  const { mode, spring } = settingsWith({}).redis;
  const isCluster = mode === 'cluster';
  const impliesLayout = spring.bootVersion !== undefined || (namesNamespace && !isCluster);
  const isShared = settingsWith(impliesLayout ? SPRING_LAYOUT : {}).redis.layout === 'spring';
  const sharedDefaults = spring.bootVersion === undefined ? SPRING_LAYOUT : bootDefaultsOf(spring.bootVersion);
  const settings = { ...settingsWith(isShared ? sharedDefaults : {}), ...(defaultStore && { defaultStore }) };
  checkConsistency(settings);
  const givenKeys = new Set(
    chosen.flatMap(({ entry, raw, where }) => (raw === undefined || where === 'the profile' ? [] : entry.key)),
  );
  const secure = chosen.filter(({ entry }) => entry.key === 'session.cookie.secure');
  const overruled = profile === 'prod' ? secure.at(-2) : undefined;
  const sourceNotes = [
    ...(ofFile?.warnings ?? []),
    ...[...effective.values()].flatMap((given) => ofFile?.warningsIfUsed.get(given) ?? []),
    ...environmentSettings.warnings,
    ...unexpanded,
    ...(overruled && parseValue(overruled) === false ? [`${overruled.where}: ${ALWAYS_SECURE}`] : []),
    ...sharingNotesOf(settings, givenKeys, ofFile?.application),
  ];
  // Skip these warnings for the output of `sessiond config`. It cannot start a server anyway, and its masks would be
  // reported as short, identical secrets.
  const isMaskedCopy = [
    settings.admin.token,
    settings.admin.metricsToken,
    settings.jwt.secret,
    settings.oidc.clientSecret,
  ].includes(MASK);
  const expectsRules = profile === 'prod' && !sources.isDropIn;
  const contradictions = (isMaskedCopy ? [] : contradictionsOf(settings, expectsRules)).flatMap((finding) =>
    finding.level === 'ok' ? [] : `${finding.message}. ${finding.remedy}`,
  );
  return { settings, profile, givenKeys, notes: [...sourceNotes, ...contradictions], sourceNotes };
}

/**
 * A secret and its `-file` setting are alternatives. A source that sets one of them unsets the other, and a source that
 * sets both is rejected.
 */
function withPairsResolved(source: readonly Given[]): Given[] {
  const unset = SECRET_PAIRS.flatMap(([secret, file]) => {
    const [ofSecret, ofFile] = [secret, file].map((entry) => source.find((given) => given.entry === entry));
    if (ofSecret && ofFile) {
      const where = [...new Set([ofSecret.where, ofFile.where])].join(' and ');
      throw new ConfigError(`${where}: ${secret.key} and ${file.key} are both set, but only one of them may be`);
    }
    const given = ofSecret ?? ofFile;
    return given ? { entry: ofSecret ? file : secret, raw: undefined, where: given.where } : [];
  });
  return [...source, ...unset];
}

/** Returns the settings as YAML. It can be loaded as a settings file, except that secrets are masked. */
export function describeSettings(settings: Settings): string {
  const shown = ({ path, setting: { parser } }: Entry): unknown => {
    const value = valueAt(settings, path);
    return value === undefined ? null : (parser.show?.(value) ?? value);
  };
  const tree = nest(ENTRIES.map((entry) => [entry.key.split('.'), shown(entry)]));
  // Show the derived store as a comment. Saved as a value, it would override an address added later.
  return stringify(tree, { nullStr: '', lineWidth: 0 }).replace(/^ {2}store:$/m, `$& # ${storeOf(settings)}`);
}

function profileOf({ profile, environment }: SettingsSources): Profile | undefined {
  const name = profile?.toLowerCase() ?? (environment.NODE_ENV === 'production' ? 'prod' : undefined);
  if (name === undefined || name === 'local' || name === 'prod') return name;
  throw new ConfigError(`the profile is "${name}", but must be one of local, prod`);
}

function parseValue({ entry, raw, where }: Given): unknown {
  if (raw === undefined) return undefined;
  const { parser } = entry.setting;
  const value = parser.parse(raw);
  if (value !== undefined) return value;
  throw new ConfigError(`${where}: ${entry.key} is ${quote(raw, parser.mask)}, but must be ${parser.allowed}`);
}

/**
 * Formats a value for an error message. Credentials are masked even if the setting is not a secret, because a URL with
 * a password can be pasted into any setting.
 */
function quote(raw: unknown, mask: ((text: string) => string) | undefined): string {
  const shorten = (text: string): string =>
    text.length > MAX_QUOTED_LENGTH ? `${text.slice(0, MAX_QUOTED_LENGTH)}...` : text;
  if (typeof raw === 'string') return `"${shorten((mask ?? maskCredentials)(raw))}"`;
  const written = mask ? mask('') : shorten(maskCredentials(jsonOf(raw) ?? ''));
  return written || 'not text';
}

/** Returns undefined for values that JSON cannot represent, such as a function, a BigInt or a circular object. */
function jsonOf(raw: unknown): string | undefined {
  try {
    return JSON.stringify(raw);
  } catch {
    return undefined;
  }
}
