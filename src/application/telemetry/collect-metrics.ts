import type { SessionAdmin } from '../admin/session-admin.js';
import { Budget } from '../budget.js';
import type { AuditOutbox } from '../ports/audit/audit-outbox.js';
import type { Logger } from '../ports/telemetry/logger.js';
import type { Metrics } from '../ports/telemetry/metrics.js';
import type { ConnectionMonitor } from '../sockets/connection-monitor.js';

/** Metrics matter most when the store is unavailable, so a scrape does not wait long for it. */
const STORE_TIMEOUT_MS = 1000;

export class CollectMetrics {
  constructor(
    private readonly metrics: Metrics,
    private readonly admin: SessionAdmin,
    private readonly outbox: AuditOutbox,
    private readonly connectionMonitor: ConnectionMonitor,
    private readonly log: Logger,
  ) {}

  async run(): Promise<string> {
    const budget = new Budget(STORE_TIMEOUT_MS);
    const [sessions, backlog] = await Promise.all([
      this.admin.count(budget).catch(() => undefined),
      this.outbox.depth(budget).catch(() => undefined),
    ]);
    const droppedLogLines = this.log.droppedLines?.();
    return this.metrics.render({
      sessions,
      backlog,
      droppedLogLines,
      ...this.connectionMonitor.countSockets(),
    });
  }
}
