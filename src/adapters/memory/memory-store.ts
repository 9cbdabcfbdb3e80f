/* eslint-disable @typescript-eslint/require-await -- the port is asynchronous, and memory is not */
import { isDeepStrictEqual } from 'node:util';
import type { Budget } from '../../application/budget.js';
import { storeUnavailable } from '../../application/errors.js';
import { versionOf } from '../../application/session-attributes.js';
import type { AttributeStore, Precondition, WriteOutcome } from '../../application/ports/attribute-store.js';
import type {
  Creation,
  Forward,
  Lookup,
  NewSession,
  SessionStore,
  Touch,
} from '../../application/ports/session-store.js';
import { bytesOf, fitsInSession, withChanges, type AttributeChanges } from '../../domain/attributes.js';
import type { Cause } from '../../domain/ending.js';
import { makeRoom } from '../../domain/session-limit.js';
import type { Session } from '../../domain/session.js';
import type { SessionTable } from './session-table.js';

export interface MemoryLimits {
  readonly maxSessions: number;
  readonly maxAnonymous: number;
}

const MAX_ATTRIBUTE_BYTES = 64 * 1024 * 1024;

export class MemoryStore implements SessionStore, AttributeStore {
  constructor(
    private readonly table: SessionTable,
    private readonly limits: MemoryLimits,
  ) {}

  async create(request: NewSession): Promise<Creation> {
    const { id, user, client, limit, attributes, actor } = request;
    const earlier = this.table.lookup(id);
    const isRenewal = request.replaces === id;
    if (earlier.state === 'live' && !isRenewal) return { outcome: 'created', session: earlier.session };
    if (earlier.state === 'ended' || (earlier.state === 'unknown' && isRenewal)) return { outcome: 'gone' };

    const others = user && limit ? this.table.signedIn(user.userId).filter((it) => it.id !== request.replaces) : [];
    const evicted = limit ? makeRoom(others, limit) : [];
    if (evicted === 'refused') return { outcome: 'refused' };
    const replaced = request.replaces === undefined ? undefined : this.table.live(request.replaces);
    if (user && !replaced && evicted.length === 0 && this.table.signedInCount >= this.limits.maxSessions) {
      throw storeUnavailable('the memory store is full: raise session.max-in-memory, or use Redis');
    }
    if (!isRenewal) this.checkRoomFor(bytesOf(attributes));

    if (replaced && !isRenewal) this.table.finish(replaced, { code: 'REPLACED' });
    for (const session of evicted) this.table.finish(session, { code: 'SESSION_LIMIT' });
    for (const session of user ? [] : this.anonymousOverCap()) this.table.finish(session, { code: 'IDLE_TIMEOUT' });
    const session = sessionFrom(request, Date.now());
    if (replaced && isRenewal) {
      const cookieUntil = Math.max(replaced.cookieUntil, session.cookieUntil);
      const renewed = { ...session, createdAt: replaced.createdAt, secrets: replaced.secrets, cookieUntil };
      this.table.putAnew(renewed);
      return { outcome: 'created', session: renewed };
    }
    this.table.put(session);
    this.table.putAttributes(id, attributes);
    this.table.emit({ kind: 'created', sessionId: id, userId: user?.userId, client, at: session.loginAt, actor });
    return { outcome: 'created', session };
  }

  async find(id: string, _budget?: Budget, withAttributes = false): Promise<Lookup> {
    const found = this.table.lookup(id);
    return found.state === 'live' && withAttributes ? { ...found, attributes: this.table.attributesOf(id) } : found;
  }

  async touch(id: string, { use, refresh, cookieForMs, idleTimeoutMs, secrets }: Touch): Promise<Lookup> {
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

  async end(id: string, cause: Cause, _budget?: Budget, forward?: Forward): Promise<boolean> {
    const session = this.table.live(id);
    if (session) this.table.finish(session, cause, Date.now(), forward);
    return session !== undefined;
  }

  async write(id: string, changes: AttributeChanges, precondition?: Precondition): Promise<WriteOutcome> {
    if (!this.table.live(id)) return 'gone';
    const before = this.table.attributesOf(id);
    if (precondition && !holds(precondition, before.get(precondition.name))) return 'changed';
    const after = withChanges(before, changes);
    if (!fitsInSession(after)) return 'full';
    this.checkRoomFor(bytesOf(after) - bytesOf(before));
    this.table.putAttributes(id, after);
    return 'written';
  }

  private anonymousOverCap(): Session[] {
    const ids = this.table.idsOf(undefined);
    const [stalest = ''] = ids;
    return ids.size < this.limits.maxAnonymous ? [] : [this.table.live(stalest) ?? []].flat();
  }

  private checkRoomFor(moreBytes: number): void {
    if (moreBytes > 0 && this.table.attributeBytes + moreBytes > MAX_ATTRIBUTE_BYTES) {
      throw storeUnavailable('the memory store holds 64 MiB of attributes, which is its limit: use Redis');
    }
  }
}

function holds({ anyOf }: Precondition, json: string | undefined): boolean {
  return json === undefined ? anyOf.includes('') : anyOf.includes('*') || anyOf.includes(versionOf(json));
}

function sessionFrom(request: NewSession, now: number): Session {
  const { id, user, client, secrets, idleTimeoutMs } = request;
  return {
    id,
    user,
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
