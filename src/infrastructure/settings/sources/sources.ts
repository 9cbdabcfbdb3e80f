// Reads settings from an object or a file into a flat list.
import { closest, distance } from 'fastest-levenshtein';
import { isScalar } from 'yaml';
import { refuseOtherFormat } from '../../../adapters/files/file-format.js';
import { readSmallFile } from '../../../adapters/files/small-file.js';
import { parseYamlDocuments, type YamlFile } from '../../../adapters/files/yaml-file.js';
import { ConfigError } from '../../../application/config-error.js';
import { reasonOf } from '../../../application/errors.js';
import { normalizeName } from '../../../domain/values/parse-values.js';
import { ENTRIES } from '../schema/schema.js';
import type { Entry } from '../schema/setting.js';
import { isRecord, isUnset } from '../schema/value-parsers.js';
import {
  activeDocuments,
  isSpringFile,
  propertiesOf,
  relaxedVariables,
  spellingsOf,
} from '../spring/spring-documents.js';
import { isBootKey, isMappedKey, leavesIn, mapSpringKeys } from '../spring/spring-file.js';
import { springStoreOf } from '../spring/spring-store.js';
import { FilePlaceholders } from './file-placeholders.js';
import type { VariableLookup } from './placeholders.js';

export type Environment = Readonly<Record<string, string | undefined>>;

export interface Given {
  readonly entry: Entry;
  readonly raw: unknown;
  /** Where the value came from, for use in messages: a file and line, a variable, or a flag. */
  readonly where: string;
}

type Locate = (path: readonly string[]) => string;

const BY_KEY = new Map(ENTRIES.map((entry) => [normalizeName(entry.key), entry]));
const KEYS_AND_GROUPS = [
  ...new Set(
    ENTRIES.flatMap(({ key }) => key.split('.').map((_, index, names) => names.slice(0, index + 1).join('.'))),
  ),
];

/** Spring applications use these names for groups of their own, and have `ssl`, which is one letter from `sql`. */
const SHARED_GROUPS = ['sql', 'hazelcast'];
const TOP_LEVEL = KEYS_AND_GROUPS.filter((known) => !known.includes('.') && !SHARED_GROUPS.includes(known));
const NORMALIZED_KEYS_AND_GROUPS = new Set(KEYS_AND_GROUPS.map(normalizeName));

const UNCLEAR_SQL_URL =
  "sql.url may be the Spring application's own setting, so session.store must say where the sessions are kept. Set it to sql in this file to use this database";

/** Rules that apply to a settings file, but not to an object passed in code. */
interface FileRules {
  readonly isLeftOut: (key: string) => boolean;
  readonly placeholders: FilePlaceholders;
}

export function fromObject(data: unknown, locate: Locate, file?: FileRules): Given[] {
  const walk = (written: unknown, path: readonly string[]): Given[] => {
    const [key, where] = [path.join('.'), locate(path)];
    const entry = BY_KEY.get(normalizeName(key));
    const filledIn = (): unknown =>
      file ? file.placeholders.inSetting(written, where, key || 'the top level', entry?.setting.parser) : written;
    if (file?.isLeftOut(key)) return [];
    if (entry) return given(entry, filledIn(), where);
    if (key !== '' && !NORMALIZED_KEYS_AND_GROUPS.has(normalizeName(key))) {
      throw new ConfigError(
        `${where}: ${isRestOfSecret(path, written) ? splitSecretMessage(path) : unknownKeyMessage(key)}`,
      );
    }
    if (isRecord(written)) return Object.entries(written).flatMap(([name, inner]) => walk(inner, [...path, name]));
    if (isUnset(filledIn())) return [];
    const example = ENTRIES.find((known) => normalizeName(known.key).startsWith(normalizeName(key)))?.key ?? '';
    throw new ConfigError(`${where}: ${key || 'the top level'} must be a group of settings, such as ${example}`);
  };
  return walk(data, []);
}

export interface FileSettings {
  /** From lowest to highest precedence: the settings mapped from Spring Boot keys, then each YAML document. */
  readonly layers: Given[][];
  /** Whether the file sets Spring Session's Redis namespace. */
  readonly namesSpringNamespace: boolean;
  /** The variables that the file's placeholders refer to, whether or not their values were needed. */
  readonly variables: ReadonlySet<string>;
  readonly warnings: string[];
}

export function fromFile(path: string, environment: Environment): FileSettings {
  const written = readDocuments(path);
  const isSpring = isSpringFile(written);
  if (written[1] && !isSpring) throw new ConfigError(`${written[1].locate([])}: the file holds more than one document`);
  const variable: VariableLookup = (name) => (Object.hasOwn(environment, name) ? environment[name] : undefined);
  const documents = isSpring ? activeDocuments(written, variable) : written;
  const placeholders = isSpring
    ? new FilePlaceholders(relaxedVariables(variable), propertiesOf(documents))
    : new FilePlaceholders(variable);

  // The application's own `sql.url` or `hazelcast.members` must not move the sessions there.
  const store = isSpring ? springStoreOf(documents, variable) : undefined;
  const isOwn = (key: string): boolean => NORMALIZED_KEYS_AND_GROUPS.has(normalizeName(key)) && groupOf(key) === store;
  const isLeftOut = (key: string): boolean => isBootKey(key) || (isSpring && isApplicationKey(key) && !isOwn(key));
  const { spring, ignored } = fromSpringKeys(documents, { isLeftOut, placeholders }, store);
  const own = documents.map(({ data, locate }) => fromObject(data, locate, { isLeftOut, placeholders }));
  return {
    layers: [spring, ...own],
    namesSpringNamespace: spring.some(({ entry }) => entry.key === 'redis.namespace'),
    variables: variablesIn(written),
    warnings: [
      ...(ignored.length > 0 ? [`These Spring settings are ignored: ${ignored.join(', ')}`] : []),
      ...placeholders.warnings,
      ...own.flatMap(duplicateKeyWarnings),
      ...documents.flatMap(commentedSecretWarnings),
      ...(written.length === 0 ? [`${path} holds no settings`] : []),
    ],
  };
}

function readDocuments(path: string): YamlFile[] {
  let bytes: Buffer;
  try {
    bytes = readSmallFile(path);
  } catch (error) {
    throw new ConfigError(`${path}: cannot be read: ${reasonOf(error)}`);
  }
  refuseOtherFormat(path, bytes, 'settings');
  return parseYamlDocuments(path, bytes);
}

function fromSpringKeys(
  documents: readonly YamlFile[],
  file: FileRules,
  store: string | undefined,
): { spring: Given[]; ignored: string[] } {
  const foreign = documents
    .flatMap(({ data, locate }) =>
      leavesIn(data).map((leaf) => ({ ...leaf, key: leaf.path.join('.'), where: locate(leaf.path) })),
    )
    .filter(({ key }) => file.isLeftOut(key));
  const unclear = store === undefined ? foreign.find(({ key }) => normalizeName(key) === 'sql.url') : undefined;
  if (unclear) throw new ConfigError(`${unclear.where}: ${UNCLEAR_SQL_URL}`);
  const misplaced = foreign.find(({ key }) => !isBootKey(key) && !BY_KEY.has(normalizeName(key)) && isMisplaced(key));
  if (misplaced) throw new ConfigError(`${misplaced.where}: ${unknownKeyMessage(misplaced.key)}`);

  // Expand only mapped keys. Placeholders in other keys belong to the application, and must not prevent startup.
  const latest = [...new Map(foreign.map((leaf) => [normalizeName(leaf.key), leaf])).values()].map((leaf) =>
    isMappedKey(leaf.key) ? { ...leaf, raw: file.placeholders.inSpringKey(leaf.raw, leaf.where, leaf.key) } : leaf,
  );
  const { mapped, ignored } = mapSpringKeys(
    latest.filter(({ raw }) => !isUnset(raw) && !(Array.isArray(raw) && raw.length === 0)),
  );
  const spring = mapped.flatMap(({ key, where, settings }) => fromObject(settings, () => `${where} (${key})`));
  return { spring, ignored };
}

function variablesIn(documents: readonly YamlFile[]): Set<string> {
  const names = JSON.stringify(documents.map(({ data }) => data)).matchAll(/\$\{((\w+)[\w.-]*)/g);
  return new Set([...names].flatMap(([, name = '', beforeDash = '']) => [...spellingsOf(name), beforeDash]));
}

/** Warns about a setting that is written as both a dotted key and a nested key. YAML cannot detect that duplicate. */
function duplicateKeyWarnings(document: readonly Given[]): string[] {
  const last = new Map(document.map((it) => [it.entry, it]));
  const overridden = new Map(document.filter((it) => last.get(it.entry) !== it).map((it) => [it.entry, it]));
  return [...overridden.values()].map(
    ({ entry, where }) => `${where}: ${entry.key} has no effect, because ${last.get(entry)?.where ?? ''} sets it again`,
  );
}

/** Warns about secrets such as `password: #abc`, which YAML reads as an empty value followed by a comment. */
function commentedSecretWarnings({ data, document, locate }: YamlFile): string[] {
  return leavesIn(data).flatMap(({ path, raw }) => {
    const key = path.join('.');
    const isSecret =
      BY_KEY.get(normalizeName(key))?.setting.parser.mask ?? (isMappedKey(key) && key.endsWith('password'));
    const node = isSecret && isUnset(raw) ? document.getIn(path, true) : undefined;
    return isScalar(node) && /^\S/.test(node.comment ?? '')
      ? `${locate(path)}: ${key} is unset, because # starts a comment. Put quotes around a value that starts with #`
      : [];
  });
}

/**
 * Whether the key belongs to the Spring application. A group name that is close to one of sessiond's groups is treated
 * as a typo instead.
 */
function isApplicationKey(key: string): boolean {
  const group = groupOf(key);
  const isNear = (known: string): boolean => distance(group, normalizeName(known)) <= (known.length > 5 ? 2 : 1);
  return group !== '' && !TOP_LEVEL.some(isNear);
}

function groupOf(key: string): string {
  return normalizeName(key.split('.')[0] ?? '');
}

/** Whether the key is a known one without its parent group, such as `cookie.secure` without `session`. */
function isMisplaced(key: string): boolean {
  const ending = `.${normalizeName(key)}`;
  return key.includes('.') && [...BY_KEY.keys()].some((known) => known.endsWith(ending));
}

function given(entry: Entry, raw: unknown, where: string): Given[] {
  return isUnset(raw) ? [] : [{ entry, raw, where }];
}

/**
 * Whether an unknown key may be the rest of a secret. In `{ token: abc,def }` the comma ends the token, and YAML reads
 * `def` as a key without a value.
 */
function isRestOfSecret(path: readonly string[], value: unknown): boolean {
  const [key, group] = [path.join('.'), normalizeName(path.slice(0, -1).join('.'))];
  const holdsSecret = ENTRIES.some(
    (entry) => entry.setting.parser.mask && normalizeName(entry.key).startsWith(`${group}.`),
  );
  return value === null && holdsSecret && !/[:=]/.test(key) && distance(key, closest(key, KEYS_AND_GROUPS)) > 2;
}

function splitSecretMessage(path: readonly string[]): string {
  return `${path.slice(0, -1).join('.')} holds an unknown key without a value. If a value holds a comma, put quotes around it`;
}

/**
 * Returns the message for an unknown key. YAML reads `{ token:abc }` as one key, so the text after the name may be a
 * secret and is not shown.
 */
function unknownKeyMessage(key: string): string {
  const [name = ''] = key.split(/[:=\s]/);
  if (name !== key) return `${name} must be followed by a colon and a space`;
  return `unknown setting ${key}. Did you mean ${nearestKey(key)}?`;
}

/** Suggests a known key. The right name in the wrong group is a more likely mistake than three wrong letters. */
function nearestKey(key: string): string {
  const nearest = closest(key, KEYS_AND_GROUPS);
  const lastName = normalizeName(key.slice(key.lastIndexOf('.') + 1));
  const elsewhere = KEYS_AND_GROUPS.filter((known) => normalizeName(known).endsWith(`.${lastName}`));
  return distance(key, nearest) > 2 && elsewhere.length > 0 ? closest(key, elsewhere) : nearest;
}
