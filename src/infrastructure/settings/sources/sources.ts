// Reads settings from an object into a flat list.
import { ConfigError } from '../../../application/config-error.js';
import { normalizeName } from '../../../domain/values/parse-values.js';
import { ENTRIES } from '../schema/schema.js';
import type { Entry } from '../schema/setting.js';
import { isRecord, isUnset } from '../schema/value-parsers.js';
import type { FilePlaceholders } from './file-placeholders.js';
import { entryOf, isKeyOrGroup, isNearKnownKey, nearestKey } from './known-keys.js';

export type Environment = Readonly<Record<string, string | undefined>>;

export interface Given {
  readonly entry: Entry;
  readonly raw: unknown;
  /** Where the value came from, for use in messages: a file and line, a variable, or a flag. */
  readonly where: string;
}

type Locate = (path: readonly string[]) => string;

/** Rules that apply to a settings file, but not to an object passed in code. */
interface FileRules {
  readonly isLeftOut: (key: string) => boolean;
  readonly placeholders: FilePlaceholders;
}

export function fromObject(data: unknown, locate: Locate, file?: FileRules): Given[] {
  const walk = (written: unknown, path: readonly string[]): Given[] => {
    const [key, where] = [path.join('.'), locate(path)];
    const entry = entryOf(key);
    const filledIn = (): unknown =>
      file ? file.placeholders.inSetting(written, where, key || 'the top level', entry?.setting.parser) : written;
    if (file?.isLeftOut(key)) return [];
    if (entry) return given(entry, filledIn(), where);
    if (key !== '' && !isKeyOrGroup(key)) {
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
  return value === null && holdsSecret && !/[:=]/.test(key) && !isNearKnownKey(key);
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
