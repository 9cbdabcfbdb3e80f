// The stored forms of a session and an event, version 1. docs/stored-formats.md describes them.
import type { Lookup } from '../../application/ports/session-store.js';
import { NO_ATTRIBUTES } from '../../domain/attributes.js';
import type { Cause, EndCode } from '../../domain/ending.js';
import type { SessionEvent } from '../../domain/event.js';
import type { Secrets } from '../../domain/secrets.js';
import type { Client, Session, User } from '../../domain/session.js';

const VERSION = '1';

/** The same fields, in the same order, as lua/parts/session.lua reads. */
export const SESSION_FIELDS = ['identity', 'state', 'creationTime', 'lastAccessedTime', 'maxInactiveInterval'] as const;
export const ATTRIBUTE_PREFIX = 'sessionAttr:';

export type Fields = readonly (string | null)[];
/** What a script answers about one session. */
export type LookupReply = ['live', now: number, Fields] | ['ended', tombstone: string] | ['unknown'];

type Profile = [ipAddress: string | null, userAgent: string | null, username?: string, roles?: string[]];

/** The part of a session that Lua carries without reading. */
export function encodeProfile(user: User | undefined, client: Client): string {
  return JSON.stringify([client.ipAddress, client.userAgent, ...(user ? [user.username, user.roles] : [])]);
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

export function decodeFields(id: string, fields: Fields, now: number): Lookup {
  const session = decodeSession(id, fields, now);
  return session ? { state: 'live', session } : { state: 'unknown' };
}

/** A whole hash, given as names and values in turn. */
export function decodeWhole(id: string, flat: readonly string[], now: number): Lookup {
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
  const session = decodeSession(id, fields, now);
  return session ? { state: 'live', session, attributes: attributes ?? NO_ATTRIBUTES } : { state: 'unknown' };
}

const IDENTITY = /^1\n(\d+)\n(\d+)\n([^\n]*)\n(.*)$/s;
const STATE = /^(\d+) (\d+) (.*)$/;

/** Runs for every request, and so indexes its arrays: destructuring them costs several times as much. */
function decodeSession(id: string, fields: Fields, now: number): Session | undefined {
  if (!fields[0] || !fields[1]) return undefined;
  const identity = IDENTITY.exec(fields[0]);
  const state = STATE.exec(fields[1]);
  if (!identity || !state)
    throw new Error(`session ${id} is in format ${parseInt(fields[0])}, which needs a newer release`);
  const userId = identity[3];
  const profile = JSON.parse(identity[4] ?? '') as Profile;
  return {
    id,
    user: userId ? { userId, username: profile[2] ?? '', roles: profile[3] ?? [] } : undefined,
    client: clientOf(profile[0], profile[1]),
    secrets: decodeSecrets(state[3] ?? ''),
    createdAt: Number(fields[2]),
    loginAt: Number(identity[1]),
    absoluteAt: Number(identity[2]) || Infinity,
    idleTimeoutMs: Math.round(Number(fields[4]) * 1000),
    refreshedAt: Number(fields[3]),
    usedAt: Number(state[1]),
    cookieUntil: Number(state[2]),
    asOf: now,
  };
}

export function decodeTombstone(text: string | null): Lookup {
  if (text === null) return { state: 'unknown' };
  const [code, secrets = '', movedTo] = text.split(' ');
  return { state: 'ended', code: code as EndCode, secrets: decodeSecrets(secrets), ...(movedTo && { movedTo }) };
}

export function decodeLookup(id: string, reply: LookupReply): Lookup {
  return reply[0] === 'live' ? decodeFields(id, reply[2], reply[1]) : decodeTombstone(reply[1] ?? null);
}

/** Undefined for text that is no event of this format: anyone with access to Redis can publish. */
export function decodeEvent(text: string): SessionEvent | undefined {
  const [version, kind, sessionId = '', userId = '', at, profile = '', detail = ''] = text.split('\n');
  if (version !== VERSION) return undefined;
  try {
    const [ipAddress, userAgent] = JSON.parse(profile) as Profile;
    const change = { sessionId, userId: userId || undefined, client: clientOf(ipAddress, userAgent), at: Number(at) };
    if (kind === 'created') return { kind, ...change, actor: (JSON.parse(detail) as { actor?: string }).actor };
    return kind === 'ended' ? { kind, ...change, cause: JSON.parse(detail) as Cause } : undefined;
  } catch {
    return undefined;
  }
}

function clientOf(ipAddress: string | null, userAgent: string | null): Client {
  const client: { ipAddress?: string; userAgent?: string } = {};
  if (ipAddress !== null) client.ipAddress = ipAddress;
  if (userAgent !== null) client.userAgent = userAgent;
  return client;
}

/** A cause as the scripts take it: the code for the tombstone, and the whole as text for the event. */
export function encodeCause(cause: Cause): { code: EndCode; detail: string } {
  return { code: cause.code, detail: JSON.stringify(cause) };
}

/** RESP2 gives hashes, and members with their scores, as one flat list. */
export function pairsOf<Item>(flat: readonly Item[]): [Item, Item][] {
  return Array.from({ length: flat.length / 2 }, (_, index) => flat.slice(index * 2, index * 2 + 2) as [Item, Item]);
}
