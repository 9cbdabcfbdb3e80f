// Gives meaning to the JDK's own classes in a parsed stream. The exported accessors also work on values parsed from JSON.
import { ATTRIBUTE_LIMITS } from '../../../domain/session/attributes.js';
import { JavaObject, readObjectStream } from './java-reader.js';
import { MAX_VALUE_BYTES } from './serializer.js';

/** A collection's contents. A map's keys and values alternate. */
type Contents = (collection: JavaObject) => readonly unknown[];

const ownItems: Contents = ({ items }) => items;
const fields =
  (...names: string[]): Contents =>
  (collection) =>
    names.map((name) => collection.field(name));

const BOXES = new Set(['Boolean', 'Integer', 'Long', 'Double'].map((name) => `java.lang.${name}`));
const LISTS = new Map<string, Contents>([
  ['java.util.ArrayList', ownItems],
  ['java.util.LinkedList', ownItems],
  ['java.util.Collections$EmptyList', fields()],
  ['java.util.Collections$SingletonList', fields('element')],
]);
const MAPS = new Map<string, Contents>([
  ['java.util.HashMap', ownItems],
  ['java.util.LinkedHashMap', ownItems],
  ['java.util.Collections$EmptyMap', fields()],
  ['java.util.Collections$SingletonMap', fields('k', 'v')],
]);
/** Maps each read-only view to the field that holds its collection. */
const VIEWS = new Map([
  ['java.util.Collections$UnmodifiableList', 'c'],
  ['java.util.Collections$UnmodifiableMap', 'm'],
]);
/** The serialized form of `List.of` and `Map.of`. Its field `tag` says which collection it is. */
const IMMUTABLE = 'java.util.CollSer';
const IMMUTABLE_TAGS = new Map<Map<string, Contents>, unknown[]>([
  [LISTS, [1, 4]],
  [MAPS, [3]],
]);

/**
 * Returns the data in a Java object stream, or undefined if it holds anything that JSON cannot represent. Sets and
 * arrays count as such, because they would be written back as lists, which the Java code cannot cast.
 */
export function readJava(bytes: Buffer): unknown {
  // With references, a short stream can describe a huge or endless value, so each use of a value counts again.
  let size = 0;
  const toData = (value: unknown, depth: number): unknown => {
    size += typeof value === 'string' ? value.length + 1 : 1;
    if (size > MAX_VALUE_BYTES) throw new Error('The value is too large');
    const scalar = unboxed(value);
    if (scalar === null || ['string', 'boolean'].includes(typeof scalar) || Number.isFinite(scalar)) return scalar;
    if (depth === ATTRIBUTE_LIMITS.depth) throw new Error('The value is too deep');
    const inner = (item: unknown): unknown => toData(item, depth + 1);
    const items = itemsOf(value);
    if (items) return items.map(inner);
    const entries = entriesOf(value);
    if (!entries?.every(([key]) => typeof key === 'string')) throw new Error('The value is not plain data');
    return Object.fromEntries(entries.map(([key, item]) => [inner(key), inner(item)]));
  };
  try {
    return toData(readObjectStream(bytes, isPlainClass), 0);
  } catch {
    return undefined;
  }
}

/** Returns the names of a value's class and, as far as the format tells, its superclasses. */
export function classNamesOf(value: unknown): string[] {
  if (value instanceof JavaObject) return value.classNames;
  const className = fieldOf(value, '@class');
  return typeof className === 'string' ? [className] : [];
}

/** Returns a field of an object, or an entry of a map. A boxed value or a UUID is returned as a scalar. */
export function fieldOf(value: unknown, name: string, owner?: string): unknown {
  if (value instanceof JavaObject) {
    const map = owner === undefined ? mapOf(value) : undefined;
    return unboxed(map ? map.get(name) : value.field(name, owner));
  }
  const isObject = typeof value === 'object' && value !== null && !Array.isArray(value);
  return isObject && Object.hasOwn(value, name) ? (value as Record<string, unknown>)[name] : undefined;
}

/** Returns the items of a list, or undefined for any other value. */
export function itemsOf(value: unknown): readonly unknown[] | undefined {
  return Array.isArray(value) ? value : contentsOf(value, LISTS);
}

/** A stream can refer to one large map many times, so each is indexed only once. */
const indexedMaps = new WeakMap<JavaObject, ReadonlyMap<unknown, unknown> | undefined>();

function mapOf(object: JavaObject): ReadonlyMap<unknown, unknown> | undefined {
  if (!indexedMaps.has(object)) {
    const entries = entriesOf(object);
    indexedMaps.set(object, entries && new Map(entries));
  }
  return indexedMaps.get(object);
}

function entriesOf(value: unknown): [unknown, unknown][] | undefined {
  const flat = contentsOf(value, MAPS);
  return flat && Array.from({ length: Math.ceil(flat.length / 2) }, (_, at) => [flat[2 * at], flat[2 * at + 1]]);
}

function contentsOf(value: unknown, kind: Map<string, Contents>): readonly unknown[] | undefined {
  let collection = value;
  for (let depth = 0; collection instanceof JavaObject && depth < ATTRIBUTE_LIMITS.depth; depth++) {
    const { className, items } = collection;
    if (className === IMMUTABLE) return IMMUTABLE_TAGS.get(kind)?.includes(collection.field('tag')) ? items : undefined;
    const viewed = VIEWS.get(className);
    if (viewed === undefined) return kind.get(className)?.(collection);
    collection = collection.field(viewed);
  }
  return undefined;
}

function unboxed(value: unknown): unknown {
  if (!(value instanceof JavaObject)) return value;
  if (BOXES.has(value.className)) return value.field('value');
  return value.className === 'java.util.UUID' ? uuidOf(value) : value;
}

function uuidOf(uuid: JavaObject): string | undefined {
  const halves = ['mostSigBits', 'leastSigBits'].map((name) => String(uuid.field(name)));
  if (!halves.every((half) => /^-?\d{1,19}$/.test(half))) return undefined;
  const hex = halves.map((half) => BigInt.asUintN(64, BigInt(half)).toString(16).padStart(16, '0')).join('');
  return hex.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

function isPlainClass(className: string): boolean {
  return className === IMMUTABLE || [BOXES, LISTS, MAPS, VIEWS].some((known) => known.has(className));
}
