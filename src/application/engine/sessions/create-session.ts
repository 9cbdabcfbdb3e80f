import type { SessionEvent } from '../../../domain/session/event.js';
import { chooseEvictions, type SessionLimit } from '../../../domain/session/session-limit.js';
import type { Session } from '../../../domain/session/session.js';
import type { Budget } from '../../budget.js';
import type { CreateResult, NewSession } from '../../ports/storage/session-store.js';
import type { BackendClient } from '../records/backend-client.js';
import { KeyedQueue } from '../records/keyed-queue.js';
import { PAGE_SIZE } from '../records/pages.js';
import type { Row } from '../records/table.js';
import type { AnonymousLimits } from './anonymous-limits.js';
import type { AttributeTable } from './attribute-table.js';
import type { LoginReservations } from './login-reservations.js';
import { expiryOf, findResultOf, sessionOf, withEvent, type LiveRecord, type SessionRecord } from './session-record.js';
import type { SessionTable } from './session-table.js';

interface Admission {
  readonly evicted: readonly Session[];
  /** The `order` of the user's newest session. */
  readonly newestOrder: number;
}

const UNLIMITED: Admission = { evicted: [], newestOrder: 0 };

/**
 * Creates and renews sessions. The sessions that a login displaces end before the new one is written, so the limit
 * holds at every moment, and a login that is interrupted leaves nothing to finish.
 */
export class CreateSession {
  private readonly byUser = new KeyedQueue();
  private lastOrder = 0;

  constructor(
    private readonly client: BackendClient,
    private readonly sessions: SessionTable,
    private readonly attributes: AttributeTable,
    private readonly reservations: LoginReservations,
    private readonly anonymous: AnonymousLimits,
  ) {}

  run(request: NewSession, budget = this.client.newBudget()): Promise<CreateResult> {
    const create = async (): Promise<CreateResult> => {
      for (;;) {
        const result = await this.attempt(request, budget);
        if (result !== 'conflict') return result;
      }
    };
    const { user, limit } = request;
    return user && limit ? this.client.within(budget, () => this.byUser.run(user.userId, create)) : create();
  }

  private async attempt(request: NewSession, budget: Budget): Promise<CreateResult | 'conflict'> {
    const { id, user, limit, replaces } = request;
    const [row, attributeRow] = await Promise.all([
      this.sessions.table.read(id, budget),
      this.attributes.table.read(id, budget),
    ]);
    if (expiryOf(row.value, row.now)) return this.sessions.find(id, budget).then(() => 'conflict');
    if (row.value?.state === 'fence' && row.value.isFinal) return { outcome: 'gone' };
    const earlier = findResultOf(row.value, row.now);
    const isRenewal = replaces === id;
    if (earlier.state === 'live' && !isRenewal) return { outcome: 'created', session: earlier.session };
    if (earlier.state === 'ended' || (earlier.state === 'unknown' && isRenewal)) return { outcome: 'gone' };

    const admission = user && limit ? await this.admit(request, user.userId, limit, row, budget) : UNLIMITED;
    if (admission === 'refused') return { outcome: 'refused' };
    if (admission === 'conflict') return admission;
    if (!isRenewal && !(await this.attributes.initialize(attributeRow, request, budget))) {
      // End this login's turn, so that the next attempt does not wait for it.
      if (admission !== UNLIMITED) await this.sessions.fence(row, budget);
      return 'conflict';
    }
    const successor = user && { id, userId: user.userId };
    if (replaces !== undefined && !isRenewal)
      await this.sessions.end(replaces, { code: 'REPLACED' }, budget, { successor });
    await this.evict(admission.evicted, budget);

    const now = Math.max(row.now, this.client.lastReadAt);
    this.lastOrder = Math.max(this.lastOrder + 1, admission.newestOrder + 1, now * 1000);
    const { record, event } = recordFor(request, row.value, now, this.lastOrder, this.sessions.options.maxBacklog);
    if (!(await this.sessions.table.write(row, record, budget))) return 'conflict';
    if (event) this.sessions.emit(event);
    if (event && !user) await this.anonymous.afterCreate(request, budget);
    return { outcome: 'created', session: sessionOf(record, now) };
  }

  /** Applies the limit, and reserves the user's turn unless the login is refused. */
  private async admit(
    { id, replaces }: NewSession,
    userId: string,
    limit: SessionLimit,
    row: Row<SessionRecord>,
    budget: Budget,
  ): Promise<Admission | 'refused' | 'conflict'> {
    const turn = await this.reservations.awaitTurn(userId, budget);
    const newestFirst = await this.sessions.ofUser(userId, budget);
    // Another node may have created the same session in the meantime.
    if (replaces !== id && newestFirst.some(({ session }) => session.id === id)) return 'conflict';
    const now = this.client.lastReadAt;
    const others = newestFirst.filter(({ session }) => session.id !== replaces).map((live) => sessionOf(live, now));
    const evicted = chooseEvictions(others.reverse(), limit);
    if (evicted === 'refused') return evicted;
    if (!(await this.reservations.reserve(turn, id, row, now, budget))) return 'conflict';
    return { evicted, newestOrder: newestFirst[0]?.order ?? 0 };
  }

  private async evict(sessions: readonly Session[], budget: Budget): Promise<void> {
    for (let start = 0; start < sessions.length; start += PAGE_SIZE) {
      const page = sessions.slice(start, start + PAGE_SIZE);
      await Promise.all(page.map(({ id }) => this.sessions.end(id, { code: 'SESSION_LIMIT' }, budget)));
    }
  }
}

/** Returns the record to write. If `before` is live, this is a renewal, which has no event. */
function recordFor(
  request: NewSession,
  before: SessionRecord | undefined,
  now: number,
  order: number,
  maxBacklog: number,
): { record: LiveRecord; event?: SessionEvent } {
  const { id, user, authentication, client, idleTimeoutMs, absoluteTimeoutMs, actor } = request;
  const renewed = before?.state === 'live' ? before.session : undefined;
  const session = {
    id,
    user,
    authentication,
    client,
    secrets: renewed?.secrets ?? request.secrets,
    createdAt: renewed?.createdAt ?? request.createdAt ?? now,
    loginAt: now,
    absoluteAt: Number.isFinite(absoluteTimeoutMs) ? now + absoluteTimeoutMs : null,
    idleTimeoutMs,
    refreshedAt: now,
    usedAt: now,
    cookieUntil: Math.max(renewed?.cookieUntil ?? 0, now + request.cookieForMs),
  };
  const events = before?.events ?? [];
  if (renewed) return { record: { state: 'live', session, order, events } };
  const event: SessionEvent = { kind: 'created', sessionId: id, userId: user?.userId, client, at: now, actor };
  return { record: { state: 'live', session, order, events: withEvent(events, event, now, maxBacklog) }, event };
}
