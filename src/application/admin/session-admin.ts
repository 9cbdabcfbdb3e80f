import { isSignedIn } from '../../domain/session/session.js';
import type { Budget } from '../budget.js';
import type { ImportRevocations } from '../imports/import-revocations.js';
import { noSuchSession } from '../errors.js';
import type { ConnectionRegistry } from '../ports/storage/connection-registry.js';
import type { PresenceStore } from '../ports/storage/presence-store.js';
import type { SessionCountsQuery, SessionDirectory } from '../ports/storage/session-directory.js';
import type { SessionStore } from '../ports/storage/session-store.js';
import type { ConnectionRow, OnlineRow, Page, SessionDetail, SessionRow, SessionStats } from '../response-bodies.js';
import { findByPublicId } from '../sessions/public-id.js';
import type { Tokens } from '../sessions/tokens.js';
import type { EndById } from './end-by-id.js';
import { pageOf, type PageRequest } from './page.js';
import { toConnectionRow, toSessionRow } from './session-views.js';

/** Lets an administrator inspect, extend and end sessions. None of these calls counts as use of a session. */
export class SessionAdmin {
  constructor(
    private readonly store: SessionStore,
    private readonly directory: SessionDirectory,
    private readonly registry: ConnectionRegistry,
    private readonly presence: PresenceStore,
    private readonly tokens: Tokens,
    private readonly endById: EndById,
    private readonly importRevocations: ImportRevocations,
    private readonly countsQuery: SessionCountsQuery,
  ) {}

  async list(request: PageRequest, budget: Budget): Promise<Page<SessionRow>> {
    const { sessions, total } = await this.directory.list(request.page * request.pageSize, request.pageSize, budget);
    return pageOf(sessions.map(toSessionRow), total, request);
  }

  async listUser(userId: string, budget: Budget): Promise<SessionRow[]> {
    return (await this.directory.listUser(userId, budget)).map(toSessionRow);
  }

  async listConnections(userId: string, budget: Budget): Promise<ConnectionRow[]> {
    return (await this.registry.list(userId, budget)).map(toConnectionRow);
  }

  async listOnline(request: PageRequest, budget: Budget): Promise<Page<OnlineRow>> {
    const { connections, total } = await this.presence.list(request.page * request.pageSize, request.pageSize, budget);
    const rows = connections.map((connection) => ({ userId: connection.userId, ...toConnectionRow(connection) }));
    return pageOf(rows, total, request);
  }

  /** Returns the number of live signed-in sessions. In a large store this is much cheaper than `stats`. */
  async count(budget: Budget): Promise<number> {
    return (await this.directory.list(0, 1, budget)).total;
  }

  async stats(budget: Budget): Promise<SessionStats> {
    const counts = await this.directory.census(this.countsQuery, budget);
    return {
      totalSessions: counts.live,
      activeSessions: counts.active,
      expiredToday: counts.timedOut,
      averageSessionDuration: counts.ended === 0 ? 0 : Math.round(counts.endedDurationMs / counts.ended / 1000),
      topUsers: counts.topUsers,
    };
  }

  async get(sessionId: string, budget: Budget): Promise<SessionDetail | undefined> {
    const found = await findByPublicId(this.store, this.tokens, sessionId, budget);
    return found && isSignedIn(found.session) ? toSessionRow(found.session) : undefined;
  }

  /**
   * Restarts the idle timeout with a new length. No cookie is sent here, so `cookieUntil` is left unchanged. The
   * browser's next request then renews a cookie that would expire before the session.
   */
  async setTimeout(sessionId: string, idleTimeoutMs: number, budget: Budget): Promise<void> {
    const found = await findByPublicId(this.store, this.tokens, sessionId, budget);
    const update = { use: false, refresh: true, idleTimeoutMs };
    const touched = found && (await this.store.touch(found.session.id, update, budget));
    if (touched?.state !== 'live') throw noSuchSession();
  }

  async end(sessionId: string, actor: string, budget: Budget): Promise<boolean> {
    return (await this.endById.run(sessionId, () => ({ code: 'FORCE_LOGOUT', actor }), budget)) !== undefined;
  }

  async endUser(userId: string, actor: string, budget?: Budget): Promise<number> {
    await Promise.all([this.registry.dismiss(userId, budget), this.importRevocations.beforeEndingAll(userId, budget)]);
    return this.directory.endUser(userId, { code: 'FORCE_LOGOUT', actor }, undefined, budget);
  }

  async endAll(actor: string): Promise<number> {
    await this.importRevocations.beforeEndingAll(undefined);
    const ending = this.directory.endAll({ code: 'FORCE_LOGOUT', actor });
    const [count] = await Promise.all([ending, this.registry.dismiss(undefined)]);
    return count;
  }
}
