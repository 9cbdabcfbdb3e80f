import { auditOfChange, type AuditEvent } from '../../domain/audit/audit.js';
import { SessiondError } from '../errors.js';
import { listenToAll } from '../listen-to-all.js';
import type { AuditOutbox } from '../ports/audit/audit-outbox.js';
import type { EventFeed } from '../ports/storage/event-feed.js';
import type { SessionStore } from '../ports/storage/session-store.js';

export interface Viewer {
  /** The ID of the administrator's session. Undefined if the viewer authenticated with the admin token. */
  readonly sessionId: string | undefined;
  show(event: AuditEvent): void;
  /** Called periodically, so that proxies do not close the stream as idle. */
  keepAlive(): void;
  end(): void;
}

const MAX_VIEWERS = 100;
const CHECK_EVERY_MS = 15_000;

/** Streams the audit events of all nodes to viewers as they happen. A stream ends with the viewer's session or role. */
export class LiveAudit {
  private readonly viewers = new Set<Viewer>();
  private isClosed = false;

  constructor(
    private readonly feed: EventFeed,
    private readonly outbox: AuditOutbox,
    private readonly store: SessionStore,
    private readonly adminRole: string,
  ) {}

  /**
   * Starts streaming to the viewer. Returns a function that unsubscribes, which must be called when the stream ends.
   */
  async watch(viewer: Viewer): Promise<() => void> {
    if (this.isClosed || this.viewers.size >= MAX_VIEWERS) {
      const message = this.isClosed
        ? 'This node is shutting down'
        : `A node serves at most ${MAX_VIEWERS} event streams`;
      throw new SessiondError('OVERLOADED', message, { retryAfterSeconds: 5 });
    }
    this.viewers.add(viewer);
    const stopListening = await listenToAll([
      this.outbox.onIncident((event) => viewer.show(event)),
      this.feed.listen({
        event: (change) => {
          const event = auditOfChange(change);
          if (event) viewer.show(event);
          if (change.kind === 'ended' && change.sessionId === viewer.sessionId) viewer.end();
        },
        rolesChanged: (change) => {
          const event = auditOfChange(change);
          if (event) viewer.show(event);
          if (change.sessionId === viewer.sessionId && !change.after.includes(this.adminRole)) viewer.end();
        },
        // End the stream so that the viewer reconnects. That checks its session again, and tells it that it may have
        // missed events.
        gap: () => viewer.end(),
      }),
    ]).catch((error: unknown) => {
      this.viewers.delete(viewer);
      throw error;
    });
    const checking = setInterval(() => void this.check(viewer), CHECK_EVERY_MS).unref();
    return () => {
      clearInterval(checking);
      stopListening();
      this.viewers.delete(viewer);
    };
  }

  close(): void {
    this.isClosed = true;
    for (const viewer of this.viewers) viewer.end();
  }

  private async check(viewer: Viewer): Promise<void> {
    const { sessionId } = viewer;
    const found = sessionId === undefined ? undefined : await this.store.find(sessionId).catch(() => undefined);
    const isAdministrator = found?.state === 'live' && found.session.user?.roles.includes(this.adminRole);
    if (sessionId === undefined || isAdministrator) viewer.keepAlive();
    else viewer.end();
  }
}
