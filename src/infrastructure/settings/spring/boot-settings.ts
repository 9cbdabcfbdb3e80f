// Turns the values of Spring Boot's keys into sessiond's settings.
import { normalizeName } from '../../../domain/values/parse-values.js';
import { isUnset } from '../schema/value-parsers.js';
import type { Property } from '../sources/property.js';
import type { FilePlaceholders } from '../sources/file-placeholders.js';
import { fromObject, type Given } from '../sources/sources.js';
import { checkBuilt, checkReferred } from './build-placeholders.js';
import { isMappedKey, mapSpringKeys } from './spring-keys.js';
import { expanded } from './spring-properties.js';
import { fitted } from './spring-ranges.js';

export interface BootSettings {
  readonly given: Given[];
  /** The settings in `given` that a variable has set. */
  readonly fromVariables: ReadonlySet<Given>;
  /** The keys that have a value, but no equivalent. */
  readonly ignored: Property[];
  readonly warnings: string[];
}

/** `properties` are all the keys that are not sessiond's own, from lowest to highest precedence. */
export function fromBootKeys(properties: readonly Property[], placeholders: FilePlaceholders): BootSettings {
  const latest = [...new Map(properties.map((property) => [normalizeName(property.key), property])).values()];
  const warnings = latest.filter(({ key }) => isMappedKey(key)).flatMap(checkBuilt);
  // Expand only mapped keys. Placeholders in other keys belong to the application, and must not prevent startup.
  const set = latest
    .map((property) => {
      if (!isMappedKey(property.key)) return property;
      const raw = expanded(property, placeholders);
      warnings.push(...checkReferred(property, raw));
      if (raw === '') warnings.push(...missingAddressWarnings(property));
      return { ...property, raw };
    })
    .filter(({ raw }) => !isUnset(raw) && !(Array.isArray(raw) && raw.length === 0));
  const all = mapSpringKeys(set);
  const isCluster = all.findLast(({ settings }) => 'redis.mode' in settings)?.settings['redis.mode'] === 'cluster';
  // Spring does not use the database number on a cluster.
  const mapped = all.filter(({ settings }) => !(isCluster && 'redis.database' in settings));

  const fromVariables = new Set<Given>();
  const given = mapped.flatMap(({ property: { key, where, form }, settings }) =>
    Object.entries(settings).flatMap(([setting, value]) => {
      const { raw, warning } = fitted(setting, value);
      if (warning !== undefined) warnings.push(`${where}: ${key} ${warning}`);
      const found = fromObject({ [setting]: raw }, () => `${where} (${key})`);
      if (form === 'variable') found.forEach((it) => fromVariables.add(it));
      return found;
    }),
  );
  const used = new Set(mapped.map(({ property }) => property));
  return { given, fromVariables, ignored: set.filter((property) => !used.has(property)), warnings };
}

/** Spring cannot connect without the variable, but sessiond would start with a local Redis or another store. */
function missingAddressWarnings({ key, raw, where }: Property): string[] {
  const [, name] = /^\$\{([\w.-]{1,100})\}$/.exec(String(raw)) ?? [];
  return name !== undefined && /\.(host|url|nodes)$/.test(key)
    ? [`${where}: ${key} is unset, because ${name} has no value`]
    : [];
}
