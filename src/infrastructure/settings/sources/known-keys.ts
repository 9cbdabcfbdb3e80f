// Looks up the keys of sessiond's settings, and suggests one for a key that is unknown.
import { closest, distance } from 'fastest-levenshtein';
import { normalizeName } from '../../../domain/values/parse-values.js';
import { ENTRIES } from '../schema/schema.js';
import type { Entry } from '../schema/setting.js';

const BY_KEY = new Map(ENTRIES.map((entry) => [normalizeName(entry.key), entry]));
const KEYS_AND_GROUPS = [
  ...new Set(
    ENTRIES.flatMap(({ key }) => key.split('.').map((_, index, names) => names.slice(0, index + 1).join('.'))),
  ),
];
const NORMALIZED_KEYS_AND_GROUPS = new Set(KEYS_AND_GROUPS.map(normalizeName));
const NORMALIZED_KEYS = [...BY_KEY.keys()];
/** In a shorter key, two wrong letters make another word, such as `redis.pool` for `redis.port`. */
const MIN_LENGTH_FOR_TWO_TYPOS = 14;

export function entryOf(key: string): Entry | undefined {
  return BY_KEY.get(normalizeName(key));
}

export function isKeyOrGroup(key: string): boolean {
  return NORMALIZED_KEYS_AND_GROUPS.has(normalizeName(key));
}

/** Returns the normalized first name of a dotted key. */
export function groupOf(key: string): string {
  return normalizeName(key.split('.', 1)[0] ?? '');
}

export function isNearKnownKey(key: string): boolean {
  return distance(key, closest(key, KEYS_AND_GROUPS)) <= 2;
}

/** Suggests a known key. The right name in the wrong group is a more likely mistake than three wrong letters. */
export function nearestKey(key: string): string {
  const nearest = closest(key, KEYS_AND_GROUPS);
  const lastName = normalizeName(key.slice(key.lastIndexOf('.') + 1));
  const elsewhere = KEYS_AND_GROUPS.filter((known) => normalizeName(known).endsWith(`.${lastName}`));
  return distance(key, nearest) > 2 && elsewhere.length > 0 ? closest(key, elsewhere) : nearest;
}

/** Returns the setting that an unknown key was probably meant to be: one that is misspelled, or lacks a group. */
export function probablyMeant(written: string): Entry | undefined {
  const key = normalizeName(written);
  const nearest = closest(key, NORMALIZED_KEYS);
  const letters = (text: string): string => text.split('').sort().join('');
  const allowsTwo = key.length >= MIN_LENGTH_FOR_TWO_TYPOS || letters(key) === letters(nearest);
  if (distance(key, nearest) <= (allowsTwo ? 2 : 1)) return BY_KEY.get(nearest);
  const [group, ...rest] = key.split('.');
  if (rest.length === 0) return undefined;
  const lacksGroup = (known: string): boolean =>
    known.endsWith(`.${key}`) || (known.startsWith(`${group ?? ''}.`) && known.endsWith(`.${rest.join('.')}`));
  return BY_KEY.get(NORMALIZED_KEYS.find(lacksGroup) ?? '');
}
