// Each place that settings come from, read into a flat list.
import { readFileSync } from 'node:fs';
import { closest, distance } from 'fastest-levenshtein';
import { parseYamlDocuments } from '../../adapters/files/yaml-file.js';
import { ConfigError } from '../../application/config-error.js';
import { reasonOf } from '../../application/errors.js';
import { foldName } from '../../domain/words.js';
import { isRecord, isUnset } from './kinds.js';
import { substitute, type Lookup } from './placeholders.js';
import { ENTRIES } from './schema.js';
import type { Entry } from './setting.js';
import { activeOf, isSpringFile, propertiesOf } from './spring-documents.js';
import { isBootKey, leavesIn, translate } from './spring-file.js';

export type Environment = Readonly<Record<string, string | undefined>>;

export interface Given {
  readonly entry: Entry;
  readonly raw: unknown;
  /** For messages: a file and line, a variable, a flag. */
  readonly where: string;
}

type Locate = (path: readonly string[]) => string;

const BY_KEY = new Map(ENTRIES.map((entry) => [foldName(entry.key), entry]));
const KEYS_AND_GROUPS = [
  ...new Set(
    ENTRIES.flatMap(({ key }) => key.split('.').map((_, index, names) => names.slice(0, index + 1).join('.'))),
  ),
];

export function fromObject(data: unknown, locate: Locate, isLeftOut?: (key: string) => boolean): Given[] {
  const walk = (value: unknown, path: readonly string[]): Given[] => {
    const [key, where] = [path.join('.'), locate(path)];
    const entry = BY_KEY.get(foldName(key));
    if (entry) return given(entry, value, where);
    if (isLeftOut?.(key)) return [];
    const isGroup = key === '' || KEYS_AND_GROUPS.some((known) => foldName(known) === foldName(key));
    if (!isGroup) throw new ConfigError(`${where}: ${unknownKey(key)}`);
    if (isRecord(value)) return Object.entries(value).flatMap(([name, inner]) => walk(inner, [...path, name]));
    if (isUnset(value)) return [];
    const example = ENTRIES.find((known) => foldName(known.key).startsWith(foldName(key)))?.key ?? '';
    throw new ConfigError(`${where}: ${key || 'the top level'} must be a group of settings, such as ${example}`);
  };
  return walk(data, []);
}

export interface FileSettings {
  readonly own: Given[];
  /** What the keys of a Spring Boot application.yml come to, and those of them that mean nothing here. */
  readonly spring: Given[];
  readonly ignored: string[];
}

export function fromFile(path: string, environment: Environment): FileSettings {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    throw new ConfigError(`${path}: cannot be read: ${reasonOf(error)}`);
  }
  const written = parseYamlDocuments(path, bytes);
  const isSpring = isSpringFile(written);
  if (written[1] && !isSpring) throw new ConfigError(`${written[1].locate([])}: the file holds more than one document`);
  const variable: Lookup = (name) => (Object.hasOwn(environment, name) ? environment[name] : undefined);
  const active = isSpring ? activeOf(written, variable) : written;
  const lookup = isSpring ? propertiesOf(active, variable) : variable;
  const documents = active.map((yaml) => ({ ...yaml, data: substitute(yaml.data, lookup) }));

  const isForeign = (key: string): boolean => isBootKey(key) || (isSpring && isApplicationKey(key));
  const foreign = documents
    .flatMap(({ data, locate }) => leavesIn(data).map((leaf) => ({ ...leaf, where: locate(leaf.path) })))
    .filter(({ path: keys }) => isForeign(keys.join('.')));
  const latest = new Map(foreign.map((leaf) => [foldName(leaf.path.join('.')), leaf]));
  const { mapped, ignored } = translate(
    [...latest.values()].filter(({ raw }) => !isUnset(raw) && !(Array.isArray(raw) && raw.length === 0)),
  );
  for (const { path: keys, where } of foreign) {
    const key = keys.join('.');
    if (!isBootKey(key) && isMisplaced(key)) throw new ConfigError(`${where}: ${unknownKey(key)}`);
  }
  return {
    own: documents.flatMap(({ data, locate }) => fromObject(data, locate, isForeign)),
    spring: mapped.flatMap(({ path: keys, where, settings }) =>
      fromObject(settings, () => `${where} (${keys.join('.')})`),
    ),
    ignored,
  };
}

/** A group of the Spring application's own. One that looks like a slip for a group of ours is a mistake instead. */
function isApplicationKey(key: string): boolean {
  const [group = ''] = key.split('.').map(foldName);
  const isNear = (known: string): boolean => distance(group, foldName(known)) <= (known.length > 5 ? 2 : 1);
  return group !== '' && !KEYS_AND_GROUPS.some((known) => !known.includes('.') && isNear(known));
}

/** Such as `cookie.secure`, written without the `session` above it. */
function isMisplaced(key: string): boolean {
  return key.includes('.') && ENTRIES.some((entry) => foldName(entry.key).endsWith(`.${foldName(key)}`));
}

export function fromEnvironment(environment: Environment): Given[] {
  const variables = ENTRIES.map(({ variable }) => variable);
  return Object.entries(environment).flatMap(([name, raw]) => {
    const entry = ENTRIES.find(({ variable }) => variable === name);
    if (entry) return given(entry, raw, name);
    if (!name.startsWith('SESSIOND_')) return [];
    // Only a near miss is a mistake: Kubernetes, for one, sets SESSIOND_PORT for a service of that name.
    const nearest = closest(name, variables);
    if (distance(name, nearest) > 2) return [];
    throw new ConfigError(`unknown variable ${name}. Did you mean ${nearest}?`);
  });
}

function given(entry: Entry, raw: unknown, where: string): Given[] {
  return isUnset(raw) ? [] : [{ entry, raw, where }];
}

/** `{ token:abc }` is one key to YAML. What follows the name may be a secret, and is not shown. */
function unknownKey(key: string): string {
  const [name = ''] = key.split(/[:=]/);
  if (name !== key) return `${name} must be followed by a colon and a space`;
  return `unknown setting ${key}. Did you mean ${nearestKey(key)}?`;
}

/** A name at the wrong depth is a likelier mistake than one that is three letters off. */
function nearestKey(key: string): string {
  const nearest = closest(key, KEYS_AND_GROUPS);
  const lastName = foldName(key.slice(key.lastIndexOf('.') + 1));
  const elsewhere = KEYS_AND_GROUPS.filter((known) => foldName(known).endsWith(`.${lastName}`));
  return distance(key, nearest) > 2 && elsewhere.length > 0 ? closest(key, elsewhere) : nearest;
}
