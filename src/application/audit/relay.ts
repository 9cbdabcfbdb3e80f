import { randomUUID } from 'node:crypto';
import { FAILED_LOGIN_RETENTION_MS } from '../../domain/audit.js';
import { Budget } from '../budget.js';
import type { Journal } from '../journal.js';
import type { AuditBacklog } from '../ports/audit-backlog.js';
import type { AuditStore } from '../ports/audit-store.js';
import type { Lock } from '../ports/lock.js';

const LEASE = 'audit-relay';
/** Short, so that another node takes over from a killed one well within the five seconds that a row may take. */
const LEASE_MS = 2500;
const PRUNE_EVERY_MS = 60_000;

/**
 * Moves events from the backlog into the audit log. An event leaves the backlog only once its row is committed, and
 * a repeat adds no row, so a crash at any point is harmless. The lease only spares nodes from doing the same work.
 */
export class AuditRelay {
  private readonly owner = randomUUID();
  private pruneAt = 0;

  constructor(
    private readonly backlog: AuditBacklog,
    private readonly store: AuditStore,
    private readonly lock: Lock,
    private readonly journal: Journal,
    /** Infinity keeps rows for ever. */
    private readonly retentionMs: number,
  ) {}

  /** One bounded step. */
  async run(): Promise<{ more: boolean }> {
    // If the lease's own shard is away, the others' events must still move.
    const mayWork = await this.lock.acquire(LEASE, this.owner, LEASE_MS, new Budget(LEASE_MS / 5)).catch(() => true);
    if (!mayWork) return { more: false };
    try {
      return { more: (await this.move()) || (await this.prune()) };
    } catch (error) {
      // Another node may be able to reach the database.
      await this.lock.release(LEASE, this.owner).catch(() => undefined);
      throw error;
    }
  }

  private async move(): Promise<boolean> {
    const batch = await this.backlog.take();
    const { events } = batch;
    if (events.length > 0) {
      const rejected = await this.store.append(events).catch((error: unknown) => {
        this.journal.auditPostponed(events.length);
        throw error;
      });
      this.journal.audited(events.length - rejected.length, rejected);
    }
    await batch.acknowledge();
    return batch.hasMore;
  }

  private async prune(): Promise<boolean> {
    if (performance.now() < this.pruneAt) return false;
    this.pruneAt = performance.now() + PRUNE_EVERY_MS;
    const now = Date.now();
    const failures = await this.store.prune({ eventType: 'LOGIN_FAILED', to: now - FAILED_LOGIN_RETENTION_MS });
    const rest = Number.isFinite(this.retentionMs) ? await this.store.prune({ to: now - this.retentionMs }) : undefined;
    const more = failures.more || rest?.more === true;
    if (more) this.pruneAt = 0;
    return more;
  }
}
