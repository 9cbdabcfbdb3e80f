// The record of a session, and its transitions.
import { tombstoneLifeMs, type EndCause, type EndCode } from '../../../domain/session/ending.js';
import type { SessionEvent, StoreEvent } from '../../../domain/session/event.js';
import { deadlineOf } from '../../../domain/session/lifetime.js';
import type { Session } from '../../../domain/session/session.js';
import type { Secrets } from '../../../domain/token/secrets.js';
import type { FindResult, Forward } from '../../ports/storage/session-store.js';
import type { StorageOptions } from '../../ports/storage/storage.js';
import { keyOf, scoreOf, type Indexing } from '../records/record-format.js';
import type { RecordKind } from '../records/table.js';

/** An event of a signed-in session that the journal has not taken yet. */
export type PendingEvent = StoreEvent & {
  readonly userId: string;
  readonly loginAt: number;
  /** The setting of the node that made the change. With 0, the event is not audited. */
  readonly maxBacklog: number;
};

/** The session that a login is about to write, or has written, in place of another. */
export interface Successor {
  readonly id: string;
  readonly userId: string;
}

export interface LiveRecord {
  readonly state: 'live';
  /** `absoluteAt` is null for Infinity, which JSON lacks. */
  readonly session: Omit<Session, 'asOf' | 'absoluteAt'> & { readonly absoluteAt: number | null };
  /** The login time in microseconds. It orders logins that happen in the same millisecond. */
  readonly order: number;
  readonly events: readonly PendingEvent[];
}

interface Tombstone {
  readonly state: 'ended';
  readonly code: EndCode;
  readonly secrets: Secrets;
  readonly at: number;
  readonly movedTo: string | undefined;
  readonly successor: Successor | undefined;
  /** After this time the session is reported as unknown. */
  readonly until: number;
  readonly events: readonly PendingEvent[];
}

/** Stands where a session is about to be inserted, and makes that insert fail. */
interface Fence {
  readonly state: 'fence';
  /** Whether the login must give up instead of trying again, because its user has been signed out. */
  readonly isFinal: boolean;
  readonly until: number;
  readonly events: readonly [];
}

export type SessionRecord = LiveRecord | Tombstone | Fence;

/** Anonymous sessions, the next to expire first. */
export const ANONYMOUS_GROUP = 'anonymous';
/** The tombstones that have a successor, the latest first. */
export const REPLACED_GROUP = 'replaced';
/** A tombstone outlives any retry of the insert that created the session, which would otherwise revive it. */
const MIN_TOMBSTONE_MS = 60_000;

export const SESSION_KIND: RecordKind<SessionRecord> = { name: 'session', indexingOf, isIntact };

/** Returns the group of a user's live sessions, the newest login first. */
export function groupOf(userId: string): string {
  return keyOf('sessions', userId);
}

export function sessionOf({ session }: LiveRecord, asOf: number): Session {
  const { id, user, client, secrets, createdAt, loginAt, idleTimeoutMs, refreshedAt, usedAt, cookieUntil } = session;
  const absoluteAt = session.absoluteAt ?? Infinity;
  return {
    id,
    user,
    authentication: session.authentication,
    client,
    secrets,
    createdAt,
    loginAt,
    absoluteAt,
    idleTimeoutMs,
    refreshedAt,
    usedAt,
    cookieUntil,
    asOf,
  };
}

export function findResultOf(record: SessionRecord | undefined, now: number): FindResult {
  if (record?.state === 'live') return { state: 'live', session: sessionOf(record, now) };
  if (record?.state !== 'ended' || record.until <= now) return { state: 'unknown' };
  const { state, code, secrets, at, movedTo } = record;
  if (movedTo !== undefined) return { state, code, secrets, movedTo };
  return code === 'REPLACED' ? { state, code, secrets, endedMsAgo: now - at } : { state, code, secrets };
}

export interface Ending {
  readonly cause: EndCause;
  readonly at: number;
  readonly forward?: Forward | undefined;
  readonly successor?: Successor | undefined;
}

/** Returns the ending of a session that is past its deadline, and undefined for any other record. */
export function expiryOf(record: SessionRecord | undefined, now: number): Ending | undefined {
  if (record?.state !== 'live') return undefined;
  const { code, at } = deadlineOf(sessionOf(record, now));
  return at <= now ? { cause: { code }, at } : undefined;
}

export function ended(
  live: LiveRecord,
  { cause, at, forward, successor }: Ending,
  now: number,
  { rememberEndedMs, maxBacklog }: StorageOptions,
): { tombstone: SessionRecord; event: SessionEvent } {
  const { id: sessionId, user, client, secrets, loginAt } = live.session;
  const event: SessionEvent = { kind: 'ended', sessionId, userId: user?.userId, client, at, cause };
  const until = scoreOf(now + (forward?.forMs ?? tombstoneLifeMs(cause.code, rememberEndedMs)));
  const events = withEvent(live.events, event, loginAt, maxBacklog);
  return {
    event,
    tombstone: { state: 'ended', code: cause.code, secrets, at, movedTo: forward?.to, successor, until, events },
  };
}

/** Adds an event to those that wait for the journal. The events of anonymous sessions are not kept. */
export function withEvent(
  events: readonly PendingEvent[],
  event: StoreEvent,
  loginAt: number,
  maxBacklog: number,
): readonly PendingEvent[] {
  const { userId } = event;
  return userId === undefined ? events : [...events, { ...event, userId, loginAt, maxBacklog }];
}

function indexingOf(record: SessionRecord): Indexing {
  const [oldest] = record.events;
  if (record.state === 'fence') return { scores: { due: record.until } };
  if (record.state === 'ended') {
    // A record with pending events is never due, because deleting it would lose them.
    const scores = oldest
      ? { pending: -scoreOf(oldest.at * 1000) }
      : { due: Math.max(record.until, scoreOf(record.at + MIN_TOMBSTONE_MS)) };
    return record.successor ? { group: REPLACED_GROUP, scores: { ...scores, rank: scoreOf(record.at) } } : { scores };
  }
  const { session, order } = record;
  const due = scoreOf(deadlineOf(sessionOf(record, 0)).at);
  if (!session.user) return { group: ANONYMOUS_GROUP, scores: { due, rank: -due } };
  const scores = { due, login: order, used: session.usedAt, rank: order, ...(oldest && { pending: -order }) };
  return { group: groupOf(session.user.userId), scores };
}

function isIntact(record: SessionRecord): boolean {
  if (!Array.isArray(record.events)) return false;
  if (record.state === 'fence') return typeof record.until === 'number';
  const hasHash = (secrets: Partial<Secrets> | undefined): boolean => typeof secrets?.hash === 'string';
  if (record.state === 'ended') return typeof record.until === 'number' && hasHash(record.secrets);
  const { id, user, client, secrets, refreshedAt, idleTimeoutMs, usedAt, loginAt, absoluteAt } = { ...record.session };
  const { userId, roles } = { ...user };
  return (
    typeof id === 'string' &&
    typeof client === 'object' &&
    hasHash(secrets) &&
    (user === undefined || (typeof userId === 'string' && Array.isArray(roles))) &&
    [record.order, refreshedAt, idleTimeoutMs, usedAt, loginAt, absoluteAt ?? 0].every(Number.isFinite)
  );
}
