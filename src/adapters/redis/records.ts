// The stored forms of a session and an event, version 1. docs/stored-formats.md describes them.
import type { Lookup } from '../../application/ports/session-store.js';
import type { Attributes } from '../../domain/attributes.js';
import type { Cause, EndCode } from '../../domain/ending.js';
import type { SessionEvent } from '../../domain/event.js';
import type { Secrets } from '../../domain/secrets.js';
import type { Client, Session, User } from '../../domain/session.js';

const VERSION = '1';

/** The same fields, in the same order, as lua/parts/session.lua reads. */
export const SESSION_FIELDS = ['identity', 'state', 'creationTime', 'lastAccessedTime', 'maxInactiveInterval'] as const;
const ATTRIBUTE_PREFIX = 'sessionAttr:';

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

/** Takes apart a whole hash, given as names and values in turn. */
export function splitHash(flat: readonly string[]): { fields: Fields; attributes: Attributes } {
  const fields: (string | null)[] = SESSION_FIELDS.map(() => null);
  const attributes = new Map<string, string>();
  for (let index = 0; index < flat.length; index += 2) {
    const [name = '', value = ''] = [flat[index], flat[index + 1]];
    const position = (SESSION_FIELDS as readonly string[]).indexOf(name);
    if (position >= 0) fields[position] = value;
    else if (name.startsWith(ATTRIBUTE_PREFIX)) attributes.set(name.slice(ATTRIBUTE_PREFIX.length), value);
  }
  return { fields, attributes };
}

export function decodeSession(id: string, fields: Fields, now: number): Session | undefined {
  const [identity, state, createdAt, refreshedAt, idleSeconds] = fields;
  if (!identity || !state) return undefined;
  const [version, loginAt, absoluteAt, userId, profile = ''] = identity.split('\n');
  if (version !== VERSION) throw new Error(`session ${id} is in format ${version ?? ''}, which needs a newer release`);
  const [usedAt, cookieUntil, secrets = ''] = state.split(' ');
  const [ipAddress, userAgent, username = '', roles = []] = JSON.parse(profile) as Profile;
  return {
    id,
    user: userId ? { userId, username, roles } : undefined,
    client: clientOf(ipAddress, userAgent),
    secrets: decodeSecrets(secrets),
    createdAt: Number(createdAt),
    loginAt: Number(loginAt),
    absoluteAt: Number(absoluteAt) || Infinity,
    idleTimeoutMs: Math.round(Number(idleSeconds) * 1000),
    refreshedAt: Number(refreshedAt),
    usedAt: Number(usedAt),
    cookieUntil: Number(cookieUntil),
    asOf: now,
  };
}

export function decodeTombstone(text: string | null): Lookup {
  if (text === null) return { state: 'unknown' };
  const [code, secrets = '', movedTo] = text.split(' ');
  return { state: 'ended', code: code as EndCode, secrets: decodeSecrets(secrets), ...(movedTo && { movedTo }) };
}

export function decodeLookup(id: string, reply: LookupReply): Lookup {
  if (reply[0] !== 'live') return decodeTombstone(reply[1] ?? null);
  const session = decodeSession(id, reply[2], reply[1]);
  return session ? { state: 'live', session } : { state: 'unknown' };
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
