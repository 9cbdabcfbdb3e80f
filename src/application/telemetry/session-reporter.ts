import type { AuditEvent } from '../../domain/audit/audit.js';
import type { Mismatch } from '../../domain/session/binding.js';
import type { SessionEvent } from '../../domain/session/event.js';
import type { Client, Session } from '../../domain/session/session.js';
import { formatDuration } from '../../domain/values/duration.js';
import type { Incidents } from '../audit/incidents.js';
import { reasonOf, SessiondError, type ErrorCode } from '../errors.js';
import type { Logger } from '../ports/telemetry/logger.js';
import type { Metrics } from '../ports/telemetry/metrics.js';
import type { Rejection } from '../sessions/resolve-token.js';
import { SessionEvents } from '../sessions/session-events.js';

const PROXY_HINT =
  'A proxy or back end that asks for a user must be in server.trusted-proxies and send X-Forwarded-For';
const OUTAGE_LOG_INTERVAL_MS = 1000;

/** Reports what happens on this node to the log, the metrics, the audit log and the application's event listeners. */
export class SessionReporter {
  private readonly outageLoggedAt = new Map<ErrorCode, number>();
  private readonly loggedWarnings = new Set<string>();
  readonly events = new SessionEvents((error) => this.failed(error, "the application's event listener"));

  constructor(
    private readonly log: Logger,
    private readonly metrics: Metrics,
    private readonly incidents: Incidents,
    /** The store's name at the start of a log message, such as `Redis`. */
    private readonly storeTitle = 'Store',
  ) {}

  changed(event: SessionEvent): void {
    const { userId, sessionId, client } = event;
    const level = event.userId === undefined ? 'debug' : 'info';
    if (event.kind === 'created')
      this.log[level]({ userId, sessionId, ...client, actor: event.actor }, 'Session created');
    else
      this.log[level](
        { userId, sessionId, ...client, reason: event.cause.code, actor: event.cause.actor },
        'Session ended',
      );
    if (event.userId !== undefined && event.kind === 'ended') this.metrics.ending(event.cause.code);
    this.events.changed(event, '');
  }

  refreshed(session: Session, level: 'debug' | 'info'): void {
    const fields = { userId: session.user?.userId, sessionId: session.id, ...session.client };
    this.log[session.user ? level : 'debug'](fields, 'Session refreshed');
    void this.events.emit('session.refreshed', { sessionId: session.id, userId: session.user?.userId });
  }

  validated(outcome: 'valid' | Rejection['code']): void {
    this.metrics.validation(outcome);
  }

  refused({ code, sessionId }: Rejection, client: Client): void {
    this.log.warn({ sessionId, ...client, reason: code }, 'Session validation failed');
  }

  mismatched(session: Session, { code, action }: Mismatch, client: Client): void {
    const fields = { userId: session.user?.userId, sessionId: session.id, ...client, reason: code, action };
    const hint = code === 'IP_MISMATCH' ? PROXY_HINT : undefined;
    this.log.warn({ ...fields, expected: session.client, hint }, 'Session validation failed');
    // If the mismatch ends the session, the session's end event records it, so no incident is needed.
    if (!session.user || action === 'invalidate') return;
    this.incidents.add({
      type: 'SECURITY_VIOLATION',
      reason: code,
      userId: fields.userId,
      sessionId: session.id,
      client,
    });
  }

  loggedIn(): void {
    this.metrics.login('success');
  }

  loginFailed(userId: string, code: ErrorCode, client: Client): void {
    this.log.warn({ userId, ...client, reason: code }, 'Login failed');
    this.metrics.login(code);
    this.incidents.add({ type: 'LOGIN_FAILED', reason: code, userId, client });
  }

  timeoutCutShort(idleTimeoutMs: number, absoluteTimeoutMs: number): void {
    const fields = { timeout: formatDuration(idleTimeoutMs), absoluteTimeout: formatDuration(absoluteTimeoutMs) };
    this.log.warn(fields, "A session's timeout is longer than session.absolute-timeout, which will end it first");
  }

  writeDropped(sessionId: string | undefined, reason: string): void {
    this.log.warn({ sessionId }, `Attributes were not stored, because ${reason}`);
  }

  /** Logs a mistake in the application, which would otherwise be repeated for every request. */
  warnOnce(message: string, hint: string): void {
    if (this.loggedWarnings.has(message)) return;
    this.loggedWarnings.add(message);
    this.log.warn({ hint }, message);
  }

  importIncomplete(names: readonly string[]): void {
    const keys = names.slice(0, 10).map((name) => name.slice(0, 200));
    this.log.warn({ keys }, 'A session was imported without the keys that exceed the limits');
  }

  /** Counts the events. Those that the audit database rejected are logged, because they are recorded nowhere else. */
  audited(written: number, rejected: readonly AuditEvent[]): void {
    this.metrics.audited('written', written);
    this.metrics.audited('rejected', rejected.length);
    for (const event of rejected) this.log.error({ event }, 'The audit database rejected an event');
  }

  auditPostponed(count: number): void {
    this.metrics.audited('postponed', count);
  }

  /**
   * Logs an error. An outage fails every request in the same way, so each error code is logged at most once a second.
   */
  failed(error: unknown, during: string): void {
    if (!(error instanceof SessiondError)) {
      const stack = error instanceof Error ? error.stack : undefined;
      this.log.error({ during, reason: reasonOf(error), stack }, 'Unexpected error');
      return;
    }
    const now = performance.now();
    if (now - (this.outageLoggedAt.get(error.code) ?? -Infinity) < OUTAGE_LOG_INTERVAL_MS) return;
    this.outageLoggedAt.set(error.code, now);
    const message =
      error.code === 'STORE_UNAVAILABLE'
        ? `${this.storeTitle} connection failed during session operation`
        : error.message;
    this.log.error({ during, reason: reasonOf(error) }, message);
  }
}
