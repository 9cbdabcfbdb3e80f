import { randomUUID } from 'node:crypto';
import { FAILED_LOGIN_RETENTION_MS } from '../../domain/audit/audit.js';
import { Budget } from '../budget.js';
import type { AuditOutbox } from '../ports/audit/audit-outbox.js';
import type { AuditStore } from '../ports/audit/audit-store.js';
import type { Lock } from '../ports/storage/lock.js';
import type { Logger } from '../ports/telemetry/logger.js';
import type { SessionReporter } from '../telemetry/session-reporter.js';
import { OutageLog } from './outage-log.js';

const LOCK_NAME = 'audit-relay';
/**
 * An audit row must be written within five seconds. The lease is short so that, if this node is killed, another one
 * takes over well within that time.
 */
const LEASE_MS = 2500;
const PRUNE_EVERY_MS = 60_000;

/**
 * Moves events from the outbox to the audit log. An event is removed from the outbox only after its row is committed,
 * and writing it again adds no row, so a crash at any point is harmless. The lock is not needed for correctness: it
 * only stops several nodes from doing the same work.
 */
export class AuditRelay {
  private readonly owner = randomUUID();
  private pruneAt = 0;
  /** Each task has its own outage log, because one task can fail while the others work. */
  private readonly outages: Record<'reading' | 'writing' | 'acknowledging' | 'pruning', OutageLog>;

  constructor(
    private readonly outbox: AuditOutbox,
    private readonly store: AuditStore,
    private readonly lock: Lock,
    private readonly reporter: SessionReporter,
    /** How long rows are kept. Infinity keeps them forever. */
    private readonly retentionMs: number,
    log: Logger,
  ) {
    this.outages = {
      reading: new OutageLog('reading the audit backlog', log, reporter),
      writing: new OutageLog('the audit relay', log, reporter),
      acknowledging: new OutageLog('trimming the audit backlog', log, reporter),
      pruning: new OutageLog('pruning the audit log', log, reporter),
    };
  }

  /** Relays or prunes one batch. It never rejects: a failure is logged, and the next run tries again. */
  async run(): Promise<{ more: boolean }> {
    if (await this.isIdle()) return { more: false };
    // If the shard that holds the lock is unavailable, run anyway, so that the other shards' events are still relayed.
    const mayRun = await this.lock.acquire(LOCK_NAME, this.owner, LEASE_MS, new Budget(LEASE_MS / 5)).catch(() => true);
    if (!mayRun) {
      // The node that holds the lock prunes too.
      if (this.isPruningDue()) this.pruneAt = performance.now() + PRUNE_EVERY_MS;
      return { more: false };
    }
    try {
      if ((await this.relayBatch()) || (await this.prune())) return { more: true };
      // An idle node gives up the lock, because the others keep asking for it until they have seen the outbox empty.
      if (await this.isIdle()) await this.releaseLock();
    } catch {
      // Release the lock, because another node may still be able to reach the database.
      await this.releaseLock();
    }
    return { more: false };
  }

  /**
   * Call at shutdown. Closing the connections makes a run in progress fail, which should not be logged as an outage.
   */
  stopLogging(): void {
    for (const outage of Object.values(this.outages)) outage.mute();
  }

  private async isIdle(): Promise<boolean> {
    // If the outbox cannot tell, the read that follows logs the outage.
    return !this.isPruningDue() && (await this.outbox.mayHaveEvents?.().catch(() => true)) === false;
  }

  private isPruningDue(): boolean {
    return performance.now() >= this.pruneAt;
  }

  private releaseLock(): Promise<void> {
    return this.lock.release(LOCK_NAME, this.owner).catch(() => undefined);
  }

  private async relayBatch(): Promise<boolean> {
    const batch = await this.outages.reading.watch(() => this.outbox.takeAnnounced?.() ?? this.outbox.take());
    const { events } = batch;
    if (events.length > 0) {
      const rejected = await this.outages.writing
        .watch(() => this.store.append(events))
        .catch((error: unknown) => {
          this.reporter.auditPostponed(events.length);
          throw error;
        });
      this.reporter.audited(events.length - rejected.length, rejected);
    }
    await this.outages.acknowledging.watch(() => batch.acknowledge());
    return batch.hasMore;
  }

  private async prune(): Promise<boolean> {
    if (!this.isPruningDue()) return false;
    this.pruneAt = performance.now() + PRUNE_EVERY_MS;
    const more = await this.outages.pruning.watch(() => this.deleteOldRows());
    if (more) this.pruneAt = 0;
    return more;
  }

  private async deleteOldRows(): Promise<boolean> {
    const now = Date.now();
    const failures = await this.store.prune({ eventType: 'LOGIN_FAILED', to: now - FAILED_LOGIN_RETENTION_MS });
    const rest = Number.isFinite(this.retentionMs) ? await this.store.prune({ to: now - this.retentionMs }) : undefined;
    return failures.more || rest?.more === true;
  }
}
