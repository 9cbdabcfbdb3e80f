import type { AuditOutbox } from '../audit/audit-outbox.js';
import type { AttributeStore } from './attribute-store.js';
import type { ConnectionRegistry } from './connection-registry.js';
import type { EventFeed } from './event-feed.js';
import type { ExpirySweeper } from './expiry-sweeper.js';
import type { Lock } from './lock.js';
import type { MarkerStore } from './marker-store.js';
import type { MessageBus } from './message-bus.js';
import type { PresenceStore } from './presence-store.js';
import type { RateLimiter } from './rate-limiter.js';
import type { SessionDirectory } from './session-directory.js';
import type { SessionStore } from './session-store.js';
import type { StoreHealth } from './store-health.js';
import type { TicketStore } from './ticket-store.js';

/** The set of ports that a storage backend, such as memory or Redis, provides. */
export interface Storage {
  readonly store: SessionStore;
  readonly attributeStore: AttributeStore;
  readonly lock: Lock;
  readonly directory: SessionDirectory;
  readonly expiry: ExpirySweeper;
  readonly feed: EventFeed;
  readonly backlog: AuditOutbox;
  readonly rateLimiter: RateLimiter;
  readonly registry: ConnectionRegistry;
  readonly presence: PresenceStore;
  readonly bus: MessageBus;
  readonly ticketStore: TicketStore;
  readonly markers: MarkerStore;
  readonly health: StoreHealth;
  close(): Promise<void>;
}

export interface StorageOptions {
  /** How long after a session has ended `find` still reports the reason. */
  readonly rememberEndedMs: number;
  /**
   * The approximate maximum number of anonymous sessions. Above it, each new anonymous session ends an old one with
   * IDLE_TIMEOUT.
   */
  readonly maxAnonymous: number;
  /**
   * The approximate maximum size of all anonymous sessions' attributes together. Above it, some anonymous sessions are
   * ended with IDLE_TIMEOUT.
   */
  readonly maxAnonymousBytes: number;
  /** The maximum number of events in the audit outbox. With 0, the outbox keeps no events. */
  readonly maxBacklog: number;
}
