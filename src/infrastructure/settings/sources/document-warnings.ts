// Warns about keys that sessiond reads, and whose values probably do not mean what their author intended.
import { isUtf8 } from 'node:buffer';
import { isDeepStrictEqual } from 'node:util';
import { normalizeName } from '../../../domain/values/parse-values.js';
import { isUnset } from '../schema/value-parsers.js';
import { isMappedKey } from '../spring/spring-keys.js';
import type { SettingsDocument } from './documents.js';
import type { Property } from './property.js';
import { entryOf } from './known-keys.js';

const MAX_WARNINGS = 50;

export function documentWarnings(documents: readonly SettingsDocument[]): string[] {
  return documents
    .flatMap(({ properties, warnings = [] }) => {
      const read = properties.filter(({ key }) => entryOf(key) !== undefined || isMappedKey(key));
      return [...warnings, ...repeatedKeys(read), ...read.flatMap(commentedSecret), ...read.flatMap(misreadUtf8)];
    })
    .slice(0, MAX_WARNINGS);
}

/** A .properties file may repeat a key, and YAML cannot detect a key that is written both dotted and nested. */
function repeatedKeys(properties: readonly Property[]): string[] {
  const set = properties.filter(({ raw }) => !isUnset(raw));
  const last = new Map(set.map((property) => [normalizeName(property.key), property]));
  const warnings = new Map<Property, string>();
  for (const property of set) {
    const winner = last.get(normalizeName(property.key)) ?? property;
    const key = entryOf(property.key)?.key;
    if (winner === property || (key === undefined && isDeepStrictEqual(winner.raw, property.raw))) continue;
    warnings.set(
      winner,
      `${property.where}: ${key ?? property.key} has no effect, because ${winner.where} sets it again`,
    );
  }
  return [...warnings.values()];
}

/** YAML reads `password: #abc` as an empty value followed by a comment. */
function commentedSecret({ key, where, form }: Property): string[] {
  const isSecret = entryOf(key)?.setting.parser.mask ?? key.endsWith('password');
  return form === 'commented' && isSecret
    ? [`${where}: ${key} is unset, because # starts a comment. Put quotes around a value that starts with #`]
    : [];
}

function misreadUtf8({ key, raw, where, form }: Property): string[] {
  const isLatin1 = form === 'properties' && typeof raw === 'string' && /^[ -\xFF]*$/.test(raw) && /[^ -~]/.test(raw);
  return isLatin1 && isUtf8(Buffer.from(raw, 'latin1'))
    ? [`${where}: ${key} looks like UTF-8, but is read as ISO-8859-1, as in Spring. Write each such letter as \\uXXXX`]
    : [];
}
