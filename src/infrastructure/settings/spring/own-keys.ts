// Separates sessiond's own keys in a Spring file from the application's, which may have the same names.
import { ConfigError } from '../../../application/config-error.js';
import { normalizeName } from '../../../domain/values/parse-values.js';
import { CALLBACK_PATH } from '../schema/oidc.js';
import type { Entry } from '../schema/setting.js';
import { isUnset } from '../schema/value-parsers.js';
import type { SettingsDocument } from '../sources/documents.js';
import type { Property } from '../sources/property.js';
import type { FilePlaceholders } from '../sources/file-placeholders.js';
import { entryOf, groupOf, isKeyOrGroup } from '../sources/known-keys.js';
import { fromObject, type Given } from '../sources/sources.js';
import { checkBuilt, checkReferred } from './build-placeholders.js';
import { isBootKey } from './spring-keys.js';

/** Applications use these names for groups of their own, which must not move the sessions to another store. */
const SHARED_GROUPS = ['sql', 'hazelcast'];
/** The application's secret for its own tokens must not grant access to sessiond by accident. */
const ACCESS_GROUPS = ['jwt', 'admin'];
const GRANTS_ACCESS = /^(jwt\.(secret|public-key-file|jwks-url)|admin\.(token|metrics-token|role))$/;

const UNCLEAR_SQL_URL =
  "sql.url may be the Spring application's own setting, so session.store must say where the sessions are kept. Set it to sql in this file to use this database";

interface SortingContext {
  /** The file that the user named. */
  readonly path: string;
  /** The store that the settings name, if they name one. */
  readonly store: string | undefined;
  readonly placeholders: FilePlaceholders;
  /** Whether the setting's SESSIOND_ variable is set. */
  readonly hasVariable: (entry: Entry) => boolean;
}

export interface SortedKeys {
  /** The settings of each document. */
  readonly own: Given[][];
  /** Spring's keys and the application's, from lowest to highest precedence. */
  readonly others: Property[];
  readonly warnings: string[];
  readonly warningsIfUsed: Map<Given, string>;
}

export function isInSharedGroup(key: string): boolean {
  return SHARED_GROUPS.includes(groupOf(key));
}

/**
 * Returns a test for the keys of an `oidc` group that is the application's. Its names are the usual ones, so only a
 * redirect URL that leads to sessiond shows that the group is sessiond's.
 */
export function foreignOidcTest(properties: readonly Property[]): (key: string) => boolean {
  const isOurs = properties.some(
    ({ key, raw }) => entryOf(key)?.key === 'oidc.redirect-url' && String(raw).includes(CALLBACK_PATH),
  );
  return (key) => !isOurs && groupOf(key) === 'oidc';
}

export function sortKeys(
  documents: readonly SettingsDocument[],
  { path, store, placeholders, hasVariable }: SortingContext,
): SortedKeys {
  const all = documents.flatMap(({ properties }) => properties);
  const unclear = store === undefined && all.find(({ key }) => normalizeName(key) === 'sql.url');
  if (unclear) throw new ConfigError(`${unclear.where}: ${UNCLEAR_SQL_URL}`);
  const foreignGroups = new Set(all.filter(isApplicationKey).map(({ key }) => parentOf(key)));
  const mixedGroups = new Set([...foreignGroups].flatMap(withAncestors));
  const givenUp = new Set(ACCESS_GROUPS.filter((group) => isApplicationGroup(group, documents)));
  const inNamedFile = new Set(
    documents.flatMap(({ source, properties }) => (source === path ? properties.map(({ key }) => entryOf(key)) : [])),
  );
  const lastPort = all.findLast(({ key, raw }) => normalizeName(key) === 'server.port' && !isUnset(raw));
  const isForeignOidc = foreignOidcTest(all);
  const others: Property[] = [];
  const warnings = new Map<Entry, string>();
  const warningsIfUsed = new Map<Given, string>();

  const take = (property: Property, entry: Entry): Given[] | undefined => {
    const { key, where } = property;
    const leave = (reason: string): undefined => void warnings.set(entry, `${where}: ${entry.key} ${reason}`);
    if (isInSharedGroup(key) && groupOf(key) !== store) return undefined;
    // The variable is the only way to override an application's value, so that value must not be checked.
    if (hasVariable(entry)) return [];
    if (givenUp.has(groupOf(key))) {
      if (!GRANTS_ACCESS.test(entry.key)) return undefined;
      return leave(
        `is left to the application, because ${groupOf(key)} also holds keys that are not sessiond's. To set it for sessiond, use ${entry.variable}`,
      );
    }
    if (GRANTS_ACCESS.test(entry.key) && !inNamedFile.has(entry)) {
      return leave(
        `is left to the application, because ${path} does not have that key. To set it for sessiond, use ${entry.variable}`,
      );
    }
    if (entry.key === 'server.port' && property !== lastPort) return [];
    if (entry.key === 'server.port' && /^(-1\s*$|\$\{random\.)/.test(String(property.raw))) {
      return leave('is not a fixed port, so sessiond does not use it');
    }
    const [unbuilt] = checkBuilt(property);
    const [given] = fromObject({ [key]: property.raw }, () => where, { isLeftOut: () => false, placeholders });
    if (!given) return [];
    const mayBeForeign = entry.key !== 'server.port' && mixedGroups.has(parentOf(key));
    if (entry.key === 'server.host' && String(given.raw).includes('://')) {
      return leave('is left to the application, because it is a URL and not an address to listen on');
    }
    if (entry.setting.parser.parse(given.raw) === undefined && isForeignValue(given, mayBeForeign)) {
      return leave(`is left to the application, because for sessiond it must be ${entry.setting.parser.allowed}`);
    }
    const warning = unbuilt ?? checkReferred(property, given.raw)[0] ?? takenWarning(given, mayBeForeign);
    if (warning !== undefined) warningsIfUsed.set(given, warning);
    return [given];
  };

  const own = documents.map(({ properties }) =>
    properties.flatMap((property) => {
      const isForeign = isForeignOidc(property.key);
      const entry = isForeign ? undefined : entryOf(property.key);
      if (!entry && !isForeign) refuseBrokenYaml(property);
      const taken = entry && take(property, entry);
      if (!taken) others.push(property);
      return taken ?? [];
    }),
  );
  return { own, others, warnings: [...warnings.values()], warningsIfUsed };
}

function isApplicationKey({ key, raw }: Property): boolean {
  return !entryOf(key) && !isBootKey(key) && !(isUnset(raw) && isKeyOrGroup(key));
}

/** The first file that has the group decides, so that a profile's file cannot take it away from sessiond. */
function isApplicationGroup(group: string, documents: readonly SettingsDocument[]): boolean {
  const inGroup = ({ properties }: SettingsDocument): Property[] =>
    properties.filter(({ key }) => groupOf(key) === group);
  const first = documents.find((document) => inGroup(document).length > 0);
  return documents.some((document) => document.source === first?.source && inGroup(document).some(isApplicationKey));
}

/** Whether a value that sessiond cannot use is probably the application's, and so is not a mistake. */
function isForeignValue({ entry, raw }: Given, mayBeForeign: boolean): boolean {
  // Java's Redis clients count in milliseconds, and sessiond takes a bare number as seconds.
  const isMilliseconds = /^redis\.(connect-)?timeout$/.test(entry.key) && /^\d+$/.test(String(raw).trim());
  // Logback has more levels than sessiond, and a wrong level does no harm.
  return isMilliseconds || entry.key === 'log.level' || (mayBeForeign && !isOnlyOurs(entry));
}

function isOnlyOurs({ key }: Entry): boolean {
  return key === 'redis.layout' || key.startsWith('redis.spring.');
}

function takenWarning({ entry, where }: Given, mayBeForeign: boolean): string | undefined {
  const grantsAccess = GRANTS_ACCESS.test(entry.key);
  if (!grantsAccess && (!mayBeForeign || isOnlyOurs(entry))) return undefined;
  const effect = grantsAccess ? ', and decides who has access to sessiond' : '';
  return `${where}: ${entry.key} is taken as sessiond's own setting${effect}. If it is the application's, override it with ${entry.variable}`;
}

/** Throws a ConfigError for YAML that was meant as one of sessiond's keys, but lacks a space or quotes. */
function refuseBrokenYaml({ key, raw, where, form }: Property): void {
  if (form === 'properties' || form === 'variable' || isBootKey(key) || isInSharedGroup(key)) return;
  const lacksSpace =
    (typeof raw === 'string' && isKeyOrGroup(key) && entryOf(`${key}.${raw.split(/[:=]/, 1).join('')}`)) ||
    entryOf(key.split(/[:=]/, 1).join(''));
  const mayBeRestOfSecret = form === 'flow' && raw === null && isKeyOrGroup(parentOf(key));
  if (key !== '' && !lacksSpace && !mayBeRestOfSecret) return;
  const [group, ...rest] = key.split('.');
  fromObject(
    key === '' ? raw : rest.length > 0 ? { [group ?? '']: { [rest.join('.')]: raw } } : { [key]: raw },
    () => where,
  );
}

function parentOf(key: string): string {
  return normalizeName(key.slice(0, Math.max(key.lastIndexOf('.'), 0)));
}

/** Returns those of a group and its ancestors that are sessiond's groups. */
function withAncestors(group: string): string[] {
  const names = group.split('.', 4);
  return names.map((_, index) => names.slice(0, index + 1).join('.')).filter(isKeyOrGroup);
}
