import { randomUUID } from 'node:crypto';
import { MAX_HEADERS, normalizeHeaderName, SERVER_HEADERS } from '../../domain/messaging/headers.js';
import { isNestedTooDeep, MAX_JSON_DEPTH } from '../../domain/values/json-depth.js';
import { SessiondError } from '../errors.js';
import type { BusMessage } from '../ports/storage/message-bus.js';
import type { Content } from './stomp-types.js';

const HEADER_NAME = /^[^\p{Cc}\p{Cs}]+$/u;
/** No STOMP version can escape a NUL, and UTF-8 cannot encode a lone surrogate. */
const NOT_IN_VALUE = /[\0\p{Cs}]/u;

/** Adds the headers that every MESSAGE frame has. */
export function addressed(destination: string, { headers, body }: BusMessage): BusMessage {
  return { headers: [['destination', destination], ['message-id', randomUUID()], ...headers], body };
}

/** Checks and encodes what an application sends. Its headers count toward `maxBytes`. */
export function encodeContent({ body, contentType, headers }: Content, maxBytes: number): BusMessage {
  const given = headersOf(headers ?? {});
  const isType = ([name]: [string, string]): boolean => normalizeHeaderName(name) === 'content-type';
  const types = new Set([contentType ?? [], given.filter(isType).map(([, value]) => value)].flat());
  if (types.size > 1) throw invalid('contentType and the header content-type must not differ');

  const [bytes, defaultType] = bodyOf(body);
  if (bytes.length + Buffer.byteLength(given.flat().join('')) > maxBytes) {
    throw new SessiondError('TOO_LARGE', `The message is larger than ${maxBytes / 1024} KiB`);
  }
  const [type = defaultType] = types;
  return { headers: [['content-type', type], ...given.filter((header) => !isType(header))], body: bytes };
}

function headersOf(headers: unknown): [string, string][] {
  if (typeof headers !== 'object' || headers === null || Symbol.iterator in headers)
    throw invalid('headers must be a plain object');
  const entries = Object.entries(headers).filter(([, value]) => value !== undefined);
  if (entries.length > MAX_HEADERS) throw invalid(`A message may have at most ${MAX_HEADERS} headers`);
  return entries.map(([name, value]: [string, unknown]) => {
    if (!HEADER_NAME.test(name)) throw invalid("A header's name must not be empty, or have control characters");
    if (SERVER_HEADERS.includes(normalizeHeaderName(name)))
      throw invalid(`Only the server may set the header ${normalizeHeaderName(name)}`);
    if (!['string', 'number', 'boolean'].includes(typeof value) || NOT_IN_VALUE.test(String(value)))
      throw invalid("A header's value must be a number, a boolean, or well-formed text without NUL");
    return [name, String(value)];
  });
}

function bodyOf(body: unknown): [bytes: Buffer, contentType: string] {
  if (body instanceof Uint8Array) return [Buffer.from(body), 'application/octet-stream'];
  if (typeof body === 'string') return [Buffer.from(body), 'text/plain;charset=utf-8'];
  return [Buffer.from(jsonOf(body)), 'application/json'];
}

function jsonOf(body: unknown): string {
  let cause: unknown;
  try {
    const json = JSON.stringify(body ?? null) as string | undefined;
    if (json !== undefined && !isNestedTooDeep(json)) return json;
  } catch (error) {
    // The value contains a cycle or a BigInt, or is nested deeply enough to overflow the stack.
    cause = error;
  }
  throw invalid(`body must be a JSON value, at most ${MAX_JSON_DEPTH} levels deep`, cause);
}

function invalid(message: string, cause?: unknown): SessiondError {
  return new SessiondError('INVALID_REQUEST', message, { cause });
}
