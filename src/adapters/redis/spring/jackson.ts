// Reads and writes JSON in the format of GenericJackson2JsonRedisSerializer, which adds a Java type to every value that
// is not a plain scalar.
import { isUtf8 } from 'node:buffer';
import { SessiondError } from '../../../application/errors.js';
import { ATTRIBUTE_LIMITS, isTooDeep } from '../../../domain/session/attributes.js';
import { javaTypeOf, MAX_VALUE_BYTES, type Serializer } from './serializer.js';

const CLASS = '@class';
/** Jackson refuses names of about 50,000 bytes. */
const MAX_KEY_BYTES = 48_000;
const JAVA_TYPE = /^(javax?\.[\w.$]+|\[+([A-Z]|L[\w.$]+;))$/;
const JAVA_MAP = /^java\.util\./;
/** An unterminated string also matches. Otherwise the search would restart at each quote inside that string. */
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"?|-?\d[\d.eE+-]*/gs;

export const jackson: Serializer = { write: (value) => Buffer.from(toTypedJson(value)), read, readObjects: read };

function read(bytes: Buffer): unknown {
  if (bytes.length > MAX_VALUE_BYTES || !isUtf8(bytes)) return undefined;
  try {
    const typed: unknown = JSON.parse(withExactLongs(bytes.toString()));
    // Each list takes two levels of nesting, because it is wrapped with its type. A typed Long adds one more.
    return isTooDeep(typed, 2 * ATTRIBUTE_LIMITS.depth + 1) ? undefined : stripTypes(typed);
  } catch {
    return undefined;
  }
}

/** Puts quotes around the integers that JSON.parse would round. */
function withExactLongs(text: string): string {
  if (!/\d{16}/.test(text)) return text;
  return text.replace(STRING_OR_NUMBER, (token) =>
    /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token)) ? `"${token}"` : token,
  );
}

function toTypedJson(value: unknown): string {
  if (Array.isArray(value)) return `["java.util.ArrayList",[${value.map(toTypedJson).join(',')}]]`;
  if (typeof value === 'number') return numberText(value);
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  const fields = Object.entries(value).map(([name, field]) => `,${keyText(name)}:${toTypedJson(field)}`);
  return `{"${CLASS}":"java.util.LinkedHashMap"${fields.join('')}}`;
}

/** Throws for a key that would make Spring fail on every request of the session. */
function keyText(name: string): string {
  const refuse = (key: string): never => {
    throw new SessiondError('INVALID_REQUEST', `An attribute that is shared with Spring cannot have ${key}`);
  };
  // Java would instantiate whichever class this key names.
  if (name === CLASS) refuse(`a key named ${CLASS}`);
  if (/\p{Cs}/u.test(name)) refuse('a key with a lone surrogate');
  if (Buffer.byteLength(name) > MAX_KEY_BYTES) refuse(`a key of more than ${MAX_KEY_BYTES} bytes`);
  return JSON.stringify(name);
}

/**
 * Writes a number without a type, because Jackson recognizes a Long by its size. Spring Security's mapper would reject
 * the whole session if the type were named.
 */
function numberText(value: number): string {
  return javaTypeOf(value) === 'Double' && Number.isInteger(value) ? value.toExponential() : String(value);
}

/**
 * Removes the Java types from a value. An object of an application's own class keeps its `@class`, so that it cannot be
 * written back as a map by mistake.
 */
function stripTypes(value: unknown): unknown {
  if (Array.isArray(value)) {
    const [type, inner] = value as unknown[];
    if (value.length !== 2 || typeof type !== 'string' || !JAVA_TYPE.test(type)) return value.map(stripTypes);
    return Array.isArray(inner) ? inner.map(stripTypes) : stripTypes(inner);
  }
  if (typeof value !== 'object' || value === null) return value;
  const isData = ([name, field]: [string, unknown]): boolean =>
    name !== CLASS || typeof field !== 'string' || !JAVA_MAP.test(field);
  return Object.fromEntries(
    Object.entries(value)
      .filter(isData)
      .map(([name, field]) => [name, stripTypes(field)]),
  );
}
