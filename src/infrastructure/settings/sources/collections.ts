// Joins the keys that spell out one list or map, such as `nodes[0]` and `nodes[1]`, or `by-role.ROLE_ADMIN`.
import { normalizeName, splitList } from '../../../domain/values/parse-values.js';
import { ENTRIES } from '../schema/schema.js';
import type { Entry } from '../schema/setting.js';
import type { Property } from './property.js';
import { entryOf } from './known-keys.js';

/** A list's index, or a map's key. */
type Step = number | string;
type Part = readonly [steps: readonly Step[], raw: unknown];

const MAP_KEYS = ENTRIES.filter(takesMap).map(({ key }) => key);
/** A setting's list holds objects whose fields may be lists. */
const MAX_STEPS = 3;

export function takesMap({ setting }: Entry): boolean {
  return setting.parser.parse({}) !== undefined;
}

/** Replaces the parts of each collection with one property, at the place of the first part. */
export function gatherCollections(properties: readonly Property[]): Property[] {
  const partsByKey = new Map<string, Part[]>();
  const gathered = properties.flatMap((property): { property: Property; parts?: Part[] }[] => {
    const { key, raw } = property;
    if (key.endsWith('[]') && typeof raw === 'string') {
      return [{ property: { ...property, key: key.slice(0, -2), raw: splitList(raw) } }];
    }
    const [collection, steps] = inMap(key) ?? inList(key) ?? [];
    if (collection === undefined || steps === undefined) return [{ property }];
    const parts = partsByKey.get(normalizeName(collection)) ?? [];
    partsByKey.set(normalizeName(collection), parts);
    return parts.push([steps, raw]) === 1 ? [{ property: { ...property, key: collection }, parts }] : [];
  });
  return gathered.map(({ property, parts }) => (parts ? { ...property, raw: valueOf(parts) } : property));
}

function inMap(key: string): [string, Step[]] | undefined {
  for (const known of MAP_KEYS) {
    const written = key.split(/[.[]/, known.split('.').length).join('.');
    if (written.length === key.length || normalizeName(written) !== normalizeName(known)) continue;
    return [written, [key.slice(written.length).replace(/^\.?\[(.*)\]$|^\./s, '$1')]];
  }
  return undefined;
}

function inList(key: string): [string, Step[]] | undefined {
  const [, list, rest = ''] = /^([^[]+)(\[\d+\].*)$/s.exec(key) ?? [];
  if (list === undefined) return undefined;
  const steps = [...rest.matchAll(/\[(\d+)\]|[^.[]+/g)].map(([name, index]) => (index ? Number(index) : name));
  // The fields of an application's own list stay separate keys.
  return steps.length <= (entryOf(list) ? MAX_STEPS : 1) ? [list, steps] : undefined;
}

/** A repeated part replaces the earlier one. A list is ordered by its indexes, and gaps in them are closed. */
function valueOf(parts: readonly Part[]): unknown {
  const children = new Map<Step, Part[]>();
  for (const [[step, ...rest], raw] of parts) {
    if (step === undefined) continue;
    const child = children.get(step) ?? [];
    children.set(step, child);
    child.push([rest, raw]);
  }
  if (children.size === 0) return parts.at(-1)?.[1];
  const values = [...children].map(([step, child]) => [step, valueOf(child)] as const);
  if (values.some(([step]) => typeof step === 'string')) return Object.fromEntries(values);
  return values.sort(([one], [other]) => Number(one) - Number(other)).map(([, value]) => value);
}
