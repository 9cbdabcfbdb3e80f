import { SqlAuditStore } from '../../adapters/sql/audit/sql-audit-store.js';
import { openDatabase } from '../../adapters/sql/database.js';
import { AuditRelay } from '../../application/audit/audit-relay.js';
import { Incidents } from '../../application/audit/incidents.js';
import { LiveAudit } from '../../application/audit/live-audit.js';
import { reasonOf, SessiondError } from '../../application/errors.js';
import type { AuditStore } from '../../application/ports/audit/audit-store.js';
import { waitBriefly } from '../runtime/lifecycle.js';
import { auditOptionsOf, auditUrlOf, hasStoreServer } from '../settings/derive/sql.js';
import type { ServiceContainer } from './service-container.js';

function switchedOff(): never {
  throw new SessiondError('NOT_FOUND', 'The audit log is switched off (audit.enabled)');
}
const NO_AUDIT: AuditStore = {
  append: switchedOff,
  find: switchedOff,
  scan: switchedOff,
  countByMinute: switchedOff,
  prune: switchedOff,
};

export function bindAudit(container: ServiceContainer): void {
  container.bind('incidents', ['backlog'], ({ backlog }) => new Incidents(backlog));
  container.bind('liveAudit', ['feed', 'backlog', 'store', 'lifecycle', 'settings'], (it) => {
    const liveAudit = new LiveAudit(it.feed, it.backlog, it.store, it.settings.admin.role);
    it.lifecycle.onClose(() => liveAudit.close());
    return liveAudit;
  });
  container.bind('auditRelay', ['backlog', 'auditStore', 'lock', 'reporter', 'settings', 'logger'], (it) => {
    return new AuditRelay(it.backlog, it.auditStore, it.lock, it.reporter, it.settings.audit.retention, it.logger);
  });
  container.bind('auditStore', ['settings', 'logger', 'lifecycle'], async ({ settings, logger, lifecycle }) => {
    if (!settings.audit.enabled) return NO_AUDIT;
    const database = await openDatabase(auditUrlOf(settings), logger, auditOptionsOf(settings));
    if (settings.audit.url === undefined && database.dialect === 'sqlite' && hasStoreServer(settings)) {
      const hint = 'Set audit.url to one database for all nodes';
      logger.warn({ hint }, 'The audit log is a local file, so with several nodes each will hold only a part');
    }
    lifecycle.onClose(() => waitBriefly(database.close()));
    const store = new SqlAuditStore(database, settings.audit.migrate);
    await waitBriefly(
      store.prepare().catch((error: unknown) => {
        logger.error({ reason: reasonOf(error) }, 'The audit database cannot be used yet; events wait until it can');
      }),
    );
    return store;
  });
}
