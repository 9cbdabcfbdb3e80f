// The stored formats of a session and an event, version 1. docs/reference/stored-formats.md describes them.
import { reasonOf } from '../../application/errors.js';
import type { FindResult } from '../../application/ports/storage/session-store.js';
import type { Authentication } from '../../domain/login/authentication.js';
import type { User } from '../../domain/login/user.js';
import { NO_ATTRIBUTES } from '../../domain/session/attributes.js';
import { END_MESSAGES, type EndCause, type EndCode } from '../../domain/session/ending.js';
import type { RolesChanged, StoreEvent } from '../../domain/session/event.js';
import type { Client, Session } from '../../domain/session/session.js';
import type { Secrets } from '../../domain/token/secrets.js';

const VERSION = '1';

/** These must match SESSION_FIELDS in scripting/lua/parts/session.lua, in the same order. */
export const SESSION_FIELDS = ['identity', 'state', 'creationTime', 'lastAccessedTime', 'maxInactiveInterval'] as const;
export const ATTRIBUTE_PREFIX = 'sessionAttr:';

export type Fields = readonly (string | null)[];
/** A script's reply about one session. */
export type LookupReply = ['live', now: number, Fields] | ['ended', tombstone: string] | ['unknown'];

/** A session record that this release cannot read. */
export interface Unreadable {
  readonly state: 'damaged' | 'later-format';
}

const DAMAGED: Unreadable = { state: 'damaged' };

type Profile = [
  ipAddress: string | null,
  userAgent: string | null,
  username?: string,
  roles?: string[],
  /** It is only the method if there is nothing else to store, which saves memory in Redis. */
  authentication?: Authentication | Authentication['method'] | null,
];

/** Encodes the profile, which is the part of a session that the Lua scripts store and pass on without parsing. */
export function encodeProfile(user: User | undefined, client: Client, authentication?: Authentication): string {
  const hasDetails = Object.values<unknown>({ ...authentication }).filter((value) => value !== undefined).length > 1;
  const login = authentication ? [hasDetails ? authentication : authentication.method] : [];
  return JSON.stringify([client.ipAddress, client.userAgent, ...(user ? [user.username, user.roles, ...login] : [])]);
}

/** Returns the profile in a session's fields, exactly as it is stored. */
export function profileIn([identity]: Fields): string {
  return identity?.slice(identity.lastIndexOf('\n') + 1) ?? '';
}

export function encodeSecrets({ hash, rotation }: Secrets): string {
  if (!rotation) return hash;
  return [hash, rotation.at, rotation.previousHash, rotation.salt, rotation.seenAt, ...rotation.retired].join(',');
}

function decodeSecrets(text: string): Secrets {
  if (!text.includes(',')) return { hash: text };
  const [hash = '', at, previousHash = '', salt = '', seenAt, ...retired] = text.split(',');
  return { hash, rotation: { at: Number(at), previousHash, salt, seenAt: Number(seenAt), retired } };
}

/** Decodes a whole session hash, including its attributes. `flat` alternates field names and values. */
export function decodeWithAttributes(id: string, flat: readonly string[], now: number): FindResult | Unreadable {
  const fields: (string | null)[] = SESSION_FIELDS.map(() => null);
  let attributes: Map<string, string> | undefined;
  for (let index = 0; index < flat.length; index += 2) {
    const name = flat[index] ?? '';
    const value = flat[index + 1] ?? '';
    const position = (SESSION_FIELDS as readonly string[]).indexOf(name);
    if (position >= 0) fields[position] = value;
    else if (name.startsWith(ATTRIBUTE_PREFIX))
      (attributes ??= new Map()).set(name.slice(ATTRIBUTE_PREFIX.length), value);
  }
  const found = decodeFields(id, fields, now);
  return found.state === 'live'
    ? { state: 'live', session: found.session, attributes: attributes ?? NO_ATTRIBUTES }
    : found;
}

// These patterns must not accept anything that `load` in scripting/lua/parts/session.lua rejects. Otherwise a session
// could be valid but impossible to end.
const IDENTITY = /^1\n(\d+)\n(\d+)\n([^\n]*)\n(\[[^\n]*\])$/;
const DIGITS = /^\d+$/;
const DECIMAL = /^\d+\.?\d*$/;
const LATER_VERSION = /^([2-9]|[1-9]\d+)(\n|$)/;
const STATE = /^(\d+) (\d+) (\S*)$/;

/** This runs for every request, so it reads arrays by index. Destructuring them is several times slower. */
export function decodeFields(id: string, fields: Fields, now: number): FindResult | Unreadable {
  if (fields[0] === null || fields[0] === undefined) return { state: 'unknown' };
  const identity = IDENTITY.exec(fields[0]);
  if (!identity) return LATER_VERSION.test(fields[0]) ? { state: 'later-format' } : DAMAGED;
  if (!DIGITS.test(fields[2] ?? '') || !DIGITS.test(fields[3] ?? '') || !DECIMAL.test(fields[4] ?? '')) return DAMAGED;
  const state = STATE.exec(fields[1] ?? '');
  const profile = decodeProfile(identity[4] ?? '');
  const createdAt = parseTime(fields[2]);
  const refreshedAt = parseTime(fields[3]);
  const idleTimeoutMs = Math.round(parseTime(fields[4]) * 1000);
  const loginAt = parseTime(identity[1]);
  const usedAt = parseTime(state?.[1]);
  if (!state || !profile || Number.isNaN(createdAt + refreshedAt + idleTimeoutMs + loginAt + usedAt)) return DAMAGED;
  const userId = identity[3];
  const session: Session = {
    id,
    user: userId ? { userId, username: profile[2] ?? '', roles: profile[3] ?? [] } : undefined,
    authentication: typeof profile[4] === 'string' ? { method: profile[4] } : (profile[4] ?? undefined),
    client: clientOf(profile[0], profile[1]),
    secrets: decodeSecrets(state[3] ?? ''),
    createdAt,
    loginAt,
    absoluteAt: Number(identity[2]) || Infinity,
    idleTimeoutMs,
    refreshedAt,
    usedAt,
    cookieUntil: Number(state[2]),
    asOf: now,
  };
  return { state: 'live', session };
}

/** The start of the year 10,000. SQL databases cannot store times from then on. */
const END_OF_TIME = 253_402_300_800_000;

/** Parses a time. Returns NaN unless the text is a number that can be displayed and stored as a time. */
export function parseTime(text: string | null | undefined): number {
  const time = text ? Number(text) : NaN;
  return time >= 0 && time < END_OF_TIME ? time : NaN;
}

function decodeProfile(json: string): Profile | undefined {
  try {
    const profile: unknown = JSON.parse(json);
    if (!Array.isArray(profile) || (profile[3] !== undefined && !Array.isArray(profile[3]))) return undefined;
    return isTextOrNull(profile[0]) && isTextOrNull(profile[1]) ? (profile as Profile) : undefined;
  } catch {
    return undefined;
  }
}

function isTextOrNull(value: unknown): boolean {
  return value === null || typeof value === 'string';
}

export function decodeTombstone(text: string | null): FindResult {
  if (text === null) return { state: 'unknown' };
  const [code, secrets = '', movedTo] = text.split(' ');
  return { state: 'ended', code: code as EndCode, secrets: decodeSecrets(secrets), ...(movedTo && { movedTo }) };
}

export function decodeLookup(id: string, reply: LookupReply): FindResult | Unreadable {
  return reply[0] === 'live' ? decodeFields(id, reply[2], reply[1]) : decodeTombstone(reply[1] ?? null);
}

/** Returns undefined if the text is not an event in this format. Anyone with access to Redis can publish anything. */
export function decodeEvent(text: string): StoreEvent | undefined {
  const [version, kind, sessionId = '', userId = '', time, profile = '', detail = ''] = text.split('\n');
  const at = parseTime(time);
  if (version !== VERSION || Number.isNaN(at)) return undefined;
  // The scripts end a session without parsing its profile. The event must be audited even if the profile is damaged.
  const [ipAddress = null, userAgent = null] = decodeProfile(profile) ?? [];
  const change = { sessionId, userId: userId || undefined, client: clientOf(ipAddress, userAgent), at };
  try {
    if (kind === 'created') return { kind, ...change, actor: (JSON.parse(detail) as { actor?: string }).actor };
    if (kind === 'roles-changed') {
      const { changeId, actor, before, after } = JSON.parse(detail) as RolesChanged;
      return typeof changeId === 'string' ? { kind, ...change, userId, changeId, actor, before, after } : undefined;
    }
    const cause = JSON.parse(detail) as EndCause;
    const isReadable = kind === 'ended' && Object.hasOwn(END_MESSAGES, cause.code) && isClient(cause.client);
    return isReadable ? { kind, ...change, cause } : undefined;
  } catch {
    return undefined;
  }
}

/** Returns true if a parsed JSON value is a Client or is undefined. */
export function isClient(value: unknown): boolean {
  if (value === undefined) return true;
  if (typeof value !== 'object' || value === null) return false;
  const { ipAddress = null, userAgent = null } = value as Record<string, unknown>;
  return isTextOrNull(ipAddress) && isTextOrNull(userAgent);
}

function clientOf(ipAddress: string | null, userAgent: string | null): Client {
  const client: { ipAddress?: string; userAgent?: string } = {};
  if (ipAddress !== null) client.ipAddress = ipAddress;
  if (userAgent !== null) client.userAgent = userAgent;
  return client;
}

/** Encodes a cause for the scripts: its code for the tombstone, and the whole cause as JSON for the event. */
export function encodeCause(cause: EndCause): { code: EndCode; detail: string } {
  return { code: cause.code, detail: JSON.stringify(cause) };
}

/** Returns a `catch` handler that returns the fallback for a WRONGTYPE error, and rethrows any other error. */
export function orIfWrongType<Value>(fallback: () => Value): (error: unknown) => Value {
  return (error) => {
    if (!reasonOf(error).includes('WRONGTYPE')) throw error;
    return fallback();
  };
}
