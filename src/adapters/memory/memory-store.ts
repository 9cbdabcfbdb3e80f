/* eslint-disable @typescript-eslint/require-await -- the port is asynchronous, and memory is not */
import { storeUnavailable } from '../../application/errors.js';
import type { Creation, Lookup, NewSession, SessionStore, Touch } from '../../application/ports/session-store.js';
import { bytesOf } from '../../domain/attributes.js';
import type { Cause } from '../../domain/ending.js';
import { makeRoom } from '../../domain/session-limit.js';
import type { Session } from '../../domain/session.js';
import type { SessionTable } from './session-table.js';

export interface MemoryLimits {
  readonly maxSessions: number;
}

const MAX_ATTRIBUTE_BYTES = 64 * 1024 * 1024;

export class MemoryStore implements SessionStore {
  constructor(
    private readonly table: SessionTable,
    private readonly limits: MemoryLimits,
  ) {}

  async create(request: NewSession): Promise<Creation> {
    const { id, user, client, limit, attributes, actor } = request;
    const earlier = this.table.lookup(id);
    if (earlier.state === 'live') return { outcome: 'created', session: earlier.session };
    if (earlier.state === 'ended') return { outcome: 'gone' };

    const others = user && limit ? this.table.signedIn(user.userId).filter((it) => it.id !== request.replaces) : [];
    const evicted = limit ? makeRoom(others, limit) : [];
    if (evicted === 'refused') return { outcome: 'refused' };
    const replaced = request.replaces === undefined ? undefined : this.table.live(request.replaces);
    if (user && !replaced && evicted.length === 0 && this.table.signedInCount >= this.limits.maxSessions) {
      throw storeUnavailable('the memory store is full: raise session.max-in-memory, or use Redis');
    }
    this.checkRoomFor(bytesOf(attributes));

    if (replaced) this.table.finish(replaced, { code: 'REPLACED' });
    for (const session of evicted) this.table.finish(session, { code: 'SESSION_LIMIT' });
    const session = sessionFrom(request, Date.now());
    this.table.put(session);
    this.table.putAttributes(id, attributes);
    this.table.emit({ kind: 'created', sessionId: id, userId: user?.userId, client, at: session.loginAt, actor });
    return { outcome: 'created', session };
  }

  async find(id: string): Promise<Lookup> {
    return this.table.lookup(id);
  }

  async touch(id: string, { use, refresh, cookieForMs }: Touch): Promise<Lookup> {
    const found = this.table.lookup(id);
    if (found.state !== 'live') return found;
    const { asOf: now, usedAt, refreshedAt, cookieUntil } = found.session;
    const session = {
      ...found.session,
      usedAt: use ? now : usedAt,
      refreshedAt: refresh ? now : refreshedAt,
      cookieUntil: cookieForMs === undefined ? cookieUntil : Math.max(cookieUntil, now + cookieForMs),
    };
    this.table.put(session);
    return { state: 'live', session };
  }

  async end(id: string, cause: Cause): Promise<boolean> {
    const session = this.table.live(id);
    if (session) this.table.finish(session, cause);
    return session !== undefined;
  }

  private checkRoomFor(moreBytes: number): void {
    if (moreBytes > 0 && this.table.attributeBytes + moreBytes > MAX_ATTRIBUTE_BYTES) {
      throw storeUnavailable('the memory store holds 64 MiB of attributes, which is its limit: use Redis');
    }
  }
}

function sessionFrom(request: NewSession, now: number): Session {
  const { id, user, client, secrets, idleTimeoutMs } = request;
  return {
    ...{ id, user, client, secrets, idleTimeoutMs },
    createdAt: now,
    loginAt: now,
    absoluteAt: now + request.absoluteTimeoutMs,
    refreshedAt: now,
    usedAt: now,
    cookieUntil: now + request.cookieForMs,
    asOf: now,
  };
}
