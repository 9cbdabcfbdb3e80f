import type { FindResult, Forward } from '../../application/ports/storage/session-store.js';
import { NO_ATTRIBUTES } from '../../domain/session/attributes.js';
import { isTimeout, tombstoneLifeMs, type EndCause } from '../../domain/session/ending.js';
import type { StoreEvent } from '../../domain/session/event.js';
import { deadlineOf, hasExpired } from '../../domain/session/lifetime.js';
import type { Session } from '../../domain/session/session.js';
import { quarterOf } from '../../domain/session/stats-buckets.js';
import { AttributeTable } from './attribute-table.js';
import { ExpiringMap } from './expiring-map.js';
import { SessionIndexes } from './session-indexes.js';

export interface EndingCounter {
  ended: number;
  timedOut: number;
  endedDurationMs: number;
}

const MAX_TOMBSTONES = 100_000;
const COUNTER_LIFE_MS = 3 * 86_400_000;
/** How many sessions are ended before yielding to the event loop. */
export const BATCH = 500;

/** The sessions of the memory store. Reading a session that has expired ends it. */
export class SessionTable {
  readonly counters = new ExpiringMap<EndingCounter>(Infinity);
  readonly indexes = new SessionIndexes();
  readonly attributes = new AttributeTable();
  private readonly sessions = new Map<string, Session>();
  private readonly tombstones = new ExpiringMap<Extract<FindResult, { state: 'ended' }> & { at: number }>(
    MAX_TOMBSTONES,
  );

  constructor(
    private readonly rememberEndedMs: number,
    readonly emit: (event: StoreEvent) => void,
  ) {}

  /** Returns the session as it was last written, even if it has expired. */
  stored(id: string): Session | undefined {
    return this.sessions.get(id);
  }

  live(id: string): Session | undefined {
    const stored = this.sessions.get(id);
    if (!stored) return undefined;
    const session = { ...stored, asOf: Date.now() };
    if (!hasExpired(session)) return session;
    const { code, at } = deadlineOf(session);
    this.finish(session, { code }, at);
    return undefined;
  }

  lookup(id: string): FindResult {
    const session = this.live(id);
    if (session) return { state: 'live', session };
    const tombstone = this.tombstones.get(id);
    if (!tombstone) return { state: 'unknown' };
    const { at, ...ended } = tombstone;
    return ended.code === 'REPLACED' && !ended.movedTo ? { ...ended, endedMsAgo: Date.now() - at } : ended;
  }

  put(session: Session): void {
    this.sessions.set(session.id, session);
    this.indexes.put(session);
  }

  /** Stores a session again, so that the indexes treat it as the newest login. */
  putAsNewestLogin(session: Session): void {
    this.indexes.remove(session);
    this.put(session);
  }

  finish(session: Session, cause: EndCause, at = Date.now(), forward?: Forward): void {
    const { id, user, client, secrets } = session;
    this.sessions.delete(id);
    this.indexes.remove(session);
    this.attributes.put(session, NO_ATTRIBUTES);
    const tombstone = {
      state: 'ended',
      code: cause.code,
      secrets,
      at,
      ...(forward && { movedTo: forward.to }),
    } as const;
    this.tombstones.set(id, tombstone, forward?.forMs ?? tombstoneLifeMs(cause.code, this.rememberEndedMs));
    if (user) this.countEnding(session, cause, at);
    this.emit({ kind: 'ended', sessionId: id, userId: user?.userId, client, at, cause: structuredClone(cause) });
  }

  /** Ends a batch of the sessions that have expired. */
  sweep(): { more: boolean } {
    const due = this.indexes.deadlines.countBelow(Date.now() + 1);
    for (const id of this.indexes.deadlines.slice(0, Math.min(due, BATCH))) this.live(id);
    return { more: due > BATCH };
  }

  private countEnding(session: Session, cause: EndCause, at: number): void {
    const quarter = String(quarterOf(at));
    const counter = this.counters.get(quarter) ?? { ended: 0, timedOut: 0, endedDurationMs: 0 };
    counter.ended++;
    counter.timedOut += Number(isTimeout(cause.code));
    counter.endedDurationMs += Math.max(0, at - session.loginAt);
    this.counters.set(quarter, counter, COUNTER_LIFE_MS);
  }
}
