import type { Storage, StorageOptions } from '../../application/ports/storage/storage.js';
import type { Logger } from '../../application/ports/telemetry/logger.js';
import { anonymousWarnings } from '../../application/telemetry/anonymous-warnings.js';
import { MemoryAuditOutbox } from './memory-audit-outbox.js';
import { MemoryBus } from './memory-bus.js';
import { MemoryDirectory } from './memory-directory.js';
import { MemoryFeed } from './memory-feed.js';
import { MemoryLock } from './memory-lock.js';
import { MemoryMarkers } from './memory-markers.js';
import { MemoryPresence } from './memory-presence.js';
import { MemoryRateLimiter } from './memory-rate-limiter.js';
import { MemoryRegistry } from './memory-registry.js';
import { MemoryStore, type MemoryLimits } from './memory-store.js';
import { MemoryTickets } from './memory-tickets.js';
import { SessionTable } from './session-table.js';

export function openMemoryStorage(options: StorageOptions & MemoryLimits, log: Logger): Storage {
  const feed = new MemoryFeed();
  const backlog = new MemoryAuditOutbox(options.maxBacklog);
  const table = new SessionTable(options.rememberEndedMs, (event) => {
    backlog.addChange(event);
    feed.emit(event);
  });
  const store = new MemoryStore(table, options, anonymousWarnings(log));
  return {
    feed,
    backlog,
    store,
    attributeStore: store,
    lock: new MemoryLock(),
    directory: new MemoryDirectory(table),
    rateLimiter: new MemoryRateLimiter(),
    registry: new MemoryRegistry(),
    presence: new MemoryPresence(),
    bus: new MemoryBus(),
    markers: new MemoryMarkers(),
    ticketStore: new MemoryTickets(),
    expiry: { sweep: () => Promise.resolve(table.sweep()) },
    health: { isReady: () => Promise.resolve(true) },
    close: () => Promise.resolve(),
  };
}
