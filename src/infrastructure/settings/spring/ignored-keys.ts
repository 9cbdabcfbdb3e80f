// Lists the keys of a Spring file that sessiond does not use, and points out those that look like one of its own.
import { normalizeName } from '../../../domain/values/parse-values.js';
import type { Property } from '../sources/property.js';
import { entryOf, probablyMeant } from '../sources/known-keys.js';
import { isInSharedGroup } from './own-keys.js';
import { isBootKey } from './spring-keys.js';

const MAX_LISTED = 500;
const MAX_SUGGESTIONS = 20;
const MAX_NAME_LENGTH = 200;

export function ignoredKeysNotes(ignored: readonly Property[]): string[] {
  if (ignored.length === 0) return [];
  const listed = ignored.slice(0, MAX_LISTED);
  const more = ignored.length > MAX_LISTED ? ` and ${ignored.length - MAX_LISTED} more` : '';
  return [
    `These Spring settings are ignored: ${listed.map(nameOf).join(', ')}${more}`,
    ...listed.flatMap(suggestionFor).slice(0, MAX_SUGGESTIONS),
  ];
}

/**
 * A line that was meant to continue a secret is read as a key of its own, and YAML reads `{ token:abc }` as one key.
 * Text that does not look like a key is therefore not shown.
 */
function nameOf({ key, raw, where, form }: Property): string {
  const name = key.replace(/[:=].*/s, '');
  const isKey = /^[\w-]+(\.[^\s.]+)+$/.test(name) || /^([A-Z][A-Z\d]*(_[A-Z\d]+)+|[a-z_-]+)$/.test(name);
  const isShown = form !== 'properties' || (isKey && raw !== '=');
  return isShown && name !== '' ? name.slice(0, MAX_NAME_LENGTH) : `the key at ${where}`;
}

function suggestionFor(property: Property): string[] {
  const { key, where, form } = property;
  if (form === 'variable' || key.length > MAX_NAME_LENGTH || entryOf(key)) return [];
  const meant = isBootKey(key) ? misplacedUnderSpring(key) : probablyMeant(key)?.key;
  // `ssl.url` is a word of its own, although it is one letter from `sql.url`.
  if (meant === undefined || (isInSharedGroup(meant) && !isInSharedGroup(key))) return [];
  return [`${where}: ${nameOf(property)} is not one of sessiond's settings, and has no effect. Did you mean ${meant}?`];
}

/** The settings in `redis.spring` are easily written as if they were Spring's, as in `spring.redis.boot-version`. */
function misplacedUnderSpring(key: string): string | undefined {
  const [, name] = /^spring\.(?:(?:data\.)?redis\.(?:spring\.)?)?([^.]+)$/.exec(normalizeName(key)) ?? [];
  return name === undefined ? undefined : entryOf(`redis.spring.${name}`)?.key;
}
