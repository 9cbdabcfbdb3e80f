/* eslint-disable @typescript-eslint/require-await -- the port is asynchronous, and memory is not */
import { isDeepStrictEqual } from 'node:util';
import { meetsPrecondition } from '../../application/attributes/session-attributes.js';
import type { Budget } from '../../application/budget.js';
import { attributesFrozen, storeUnavailable } from '../../application/errors.js';
import type { AttributeStore, Precondition, WriteOutcome } from '../../application/ports/storage/attribute-store.js';
import type {
  CreateResult,
  FindResult,
  Forward,
  NewSession,
  SessionStore,
  SessionUpdate,
} from '../../application/ports/storage/session-store.js';
import type { AnonymousWarnings } from '../../application/telemetry/anonymous-warnings.js';
import {
  bytesOf,
  fitsInSession,
  withChanges,
  type AttributeChanges,
  type Attributes,
} from '../../domain/session/attributes.js';
import type { EndCause } from '../../domain/session/ending.js';
import { deadlineOf } from '../../domain/session/lifetime.js';
import { roleUpdateFor, type RoleChange } from '../../domain/session/role-change.js';
import { chooseEvictions } from '../../domain/session/session-limit.js';
import type { Session } from '../../domain/session/session.js';
import { ExpiringMap } from './expiring-map.js';
import type { SessionTable } from './session-table.js';

export interface MemoryLimits {
  readonly maxSessions: number;
  readonly maxAnonymous: number;
  readonly maxAnonymousBytes: number;
}

/** The limit for all signed-in sessions together. Anonymous sessions have a separate limit. */
const MAX_ATTRIBUTE_BYTES = 64 * 1024 * 1024;

/**
 * The in-memory session store. It copies every value that it stores. V8 represents a substring as a view of the whole
 * string, so a short text cut from a request would otherwise keep all of that request's text in memory.
 */
export class MemoryStore implements SessionStore, AttributeStore {
  /** The map needs no size limit. It holds one entry for each login that is in progress or has just finished. */
  private readonly frozen = new ExpiringMap<{ holds: number; until: number }>(Infinity);

  constructor(
    private readonly table: SessionTable,
    private readonly limits: MemoryLimits,
    private readonly warnings: AnonymousWarnings,
  ) {}

  async create(given: NewSession, budget?: Budget): Promise<CreateResult> {
    if (budget?.remainingMs() === 0)
      throw storeUnavailable('the request ran out of time before its session was created');
    const request = structuredClone(given);
    const { id, user, client, limit, attributes, actor } = request;
    const earlier = this.table.lookup(id);
    const isRenewal = request.replaces === id;
    if (earlier.state === 'live' && !isRenewal) return { outcome: 'created', session: earlier.session };
    if (earlier.state === 'ended' || (earlier.state === 'unknown' && isRenewal)) return { outcome: 'gone' };

    const others = user && limit ? this.otherSessionsOf(user.userId, request.replaces, limit.maximum) : [];
    const evicted = limit ? chooseEvictions(others, limit) : [];
    if (evicted === 'refused') return { outcome: 'refused' };
    const replaced = request.replaces === undefined ? undefined : this.table.live(request.replaces);
    if (user && !replaced && evicted.length === 0 && this.table.indexes.logins.size >= this.limits.maxSessions) {
      throw storeUnavailable('the memory store is full: raise session.max-in-memory, or use another store');
    }
    if (user && !isRenewal) this.checkRoomFor(bytesOf(attributes));

    if (replaced && !isRenewal) this.table.finish(replaced, { code: 'REPLACED' });
    for (const session of evicted) this.table.finish(session, { code: 'SESSION_LIMIT' });
    if (!user && !isRenewal) this.makeRoomForAnonymous();
    const session = sessionFrom(request, Date.now());
    if (replaced && isRenewal) {
      const cookieUntil = Math.max(replaced.cookieUntil, session.cookieUntil);
      const renewed = { ...session, createdAt: replaced.createdAt, secrets: replaced.secrets, cookieUntil };
      this.table.putAsNewestLogin(renewed);
      return { outcome: 'created', session: renewed };
    }
    this.table.put(session);
    this.putAttributes(session, attributes);
    this.table.emit({ kind: 'created', sessionId: id, userId: user?.userId, client, at: session.loginAt, actor });
    return { outcome: 'created', session };
  }

  async find(id: string, _budget?: Budget, withAttributes = false): Promise<FindResult> {
    const found = this.table.lookup(id);
    return found.state === 'live' && withAttributes ? { ...found, attributes: this.table.attributes.get(id) } : found;
  }

  async touch(id: string, { use, refresh, cookieForMs, idleTimeoutMs, secrets }: SessionUpdate): Promise<FindResult> {
    const found = this.table.lookup(id);
    if (found.state !== 'live') return found;
    const { asOf: now, usedAt, refreshedAt, cookieUntil } = found.session;
    const session = {
      ...found.session,
      idleTimeoutMs: idleTimeoutMs ?? found.session.idleTimeoutMs,
      secrets: secrets && isDeepStrictEqual(secrets.from, found.session.secrets) ? secrets.to : found.session.secrets,
      usedAt: use ? now : usedAt,
      refreshedAt: refresh ? now : refreshedAt,
      cookieUntil: cookieForMs === undefined ? cookieUntil : Math.max(cookieUntil, now + cookieForMs),
    };
    this.table.put(session);
    return { state: 'live', session };
  }

  async changeRoles(id: string, change: RoleChange): Promise<'changed' | 'unchanged'> {
    const session = this.table.live(id);
    const update = session && roleUpdateFor(session, structuredClone(change));
    if (update) this.table.put({ ...session, user: update.user, authentication: update.authentication });
    if (!update?.event) return 'unchanged';
    this.table.emit({ ...update.event, at: Date.now() });
    return 'changed';
  }

  async end(id: string, cause: EndCause, _budget?: Budget, forward?: Forward): Promise<boolean> {
    const session = this.table.live(id);
    if (session) this.table.finish(session, cause, Date.now(), forward);
    return session !== undefined;
  }

  async write(id: string, changes: AttributeChanges, precondition?: Precondition): Promise<WriteOutcome> {
    const session = this.table.live(id);
    if (!session) return 'gone';
    if (this.frozen.get(id)) throw attributesFrozen();
    const before = this.table.attributes.get(id);
    if (precondition && !meetsPrecondition(precondition, before)) return 'changed';
    const after = withChanges(before, structuredClone(changes));
    if (!fitsInSession(after)) return 'full';
    if (session.user) this.checkRoomFor(bytesOf(after) - bytesOf(before));
    this.putAttributes(session, after);
    return 'written';
  }

  async freeze(id: string, forMs: number): Promise<void> {
    const before = this.frozen.get(id) ?? { holds: 0, until: 0 };
    const holds = before.holds + (forMs > 0 ? 1 : -1);
    const until = Math.max(before.until, Date.now() + forMs);
    if (holds > 0) this.frozen.set(id, { holds, until }, until - Date.now());
    else this.frozen.delete(id);
  }

  /**
   * Returns the user's live sessions that count toward the limit, oldest first. Returns an empty list if the user is
   * below the limit.
   */
  private otherSessionsOf(userId: string, replaces: string | undefined, maximum: number): Session[] {
    const ids = this.table.indexes.idsOf(userId);
    if (ids.size < maximum) return [];
    const [others, now] = [[] as Session[], Date.now()];
    for (const id of ids) {
      const stored = this.table.stored(id);
      const session = stored && deadlineOf(stored).at > now ? stored : this.table.live(id);
      if (session && id !== replaces) others.push(session);
    }
    return others;
  }

  private putAttributes(session: Session, attributes: Attributes): void {
    const table = this.table.attributes;
    table.put(session, attributes);
    while (!session.user && table.anonymousBytes > this.limits.maxAnonymousBytes) {
      const id = table.nextToEnd();
      if (id === undefined || id === session.id) return;
      const next = this.table.live(id);
      if (!next) continue;
      this.table.finish(next, { code: 'IDLE_TIMEOUT' });
      this.warnings.tooLarge();
    }
  }

  private makeRoomForAnonymous(): void {
    const { anonymous } = this.table.indexes;
    if (anonymous.size < this.limits.maxAnonymous) return;
    const [id = ''] = anonymous.slice(0, 1);
    const nextToExpire = this.table.live(id);
    if (!nextToExpire) return;
    this.table.finish(nextToExpire, { code: 'IDLE_TIMEOUT' });
    this.warnings.tooMany();
  }

  private checkRoomFor(moreBytes: number): void {
    if (moreBytes > 0 && this.table.attributes.signedInBytes + moreBytes > MAX_ATTRIBUTE_BYTES) {
      throw storeUnavailable('the memory store holds 64 MiB of attributes, which is its limit: use another store');
    }
  }
}

function sessionFrom(request: NewSession, now: number): Session {
  const { id, user, authentication, client, secrets, idleTimeoutMs } = request;
  return {
    id,
    user,
    authentication,
    client,
    secrets,
    idleTimeoutMs,
    createdAt: request.createdAt ?? now,
    loginAt: now,
    absoluteAt: now + request.absoluteTimeoutMs,
    refreshedAt: now,
    usedAt: now,
    cookieUntil: now + request.cookieForMs,
    asOf: now,
  };
}
