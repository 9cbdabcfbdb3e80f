// The public API. Every name exported here must stay backward compatible.
export { requireSession } from './adapters/http/session/middleware.js';
export { ConfigError } from './application/config-error.js';
export { SessiondError } from './application/errors.js';
export { createSessiond } from './infrastructure/library/create-sessiond.js';

export type { Refusal, RefusalHandler, RefusalHandlers } from './adapters/http/session/auth-failure-responder.js';
export type { KoaSession, RequestSession, SessionApi } from './adapters/http/session/request-session.js';
export type { ErrorCode } from './application/errors.js';
export type { LoginAttempt, LoginHook } from './application/login/login-hooks.js';
export type { SessionEventMap } from './application/sessions/session-events.js';
export type {
  Publication,
  StompHandler,
  StompMessage,
  StompSubscription,
  SubscribeHook,
} from './application/sockets/stomp-types.js';
export type { EndCode } from './domain/session/ending.js';
export type { User } from './domain/login/user.js';
export type { Adapters } from './infrastructure/library/adapters.js';
export type { SessiondConfig } from './infrastructure/library/config.js';
export type { Sessiond, SessiondOptions } from './infrastructure/library/sessiond.js';
export type { Sessions } from './infrastructure/library/sessions-api.js';

// The ports, for those who write adapters.
export type { Budget } from './application/budget.js';
export type { AttributeStore, Precondition, WriteOutcome } from './application/ports/storage/attribute-store.js';
export type { AuditOutbox, OutboxBatch } from './application/ports/audit/audit-outbox.js';
export type { AuditFilter, AuditStore } from './application/ports/audit/audit-store.js';
export type { Authenticator } from './application/ports/identity/authenticator.js';
export type {
  ConnectionRegistry,
  NewConnection,
  ConnectionLease,
  RegistryListener,
} from './application/ports/storage/connection-registry.js';
export type { EventFeed, FeedListener } from './application/ports/storage/event-feed.js';
export type { ExpirySweeper } from './application/ports/storage/expiry-sweeper.js';
export type { StoreHealth } from './application/ports/storage/store-health.js';
export type { JwtVerifier } from './application/ports/identity/jwt-verifier.js';
export type { Lock } from './application/ports/storage/lock.js';
export type { Logger } from './application/ports/telemetry/logger.js';
export type { MarkerStore } from './application/ports/storage/marker-store.js';
export type { BusMessage, MessageBus } from './application/ports/storage/message-bus.js';
export type { Metrics, MetricsSnapshot } from './application/ports/telemetry/metrics.js';
export type { OnlineConnection, PresenceStore } from './application/ports/storage/presence-store.js';
export type { RateLimiter } from './application/ports/storage/rate-limiter.js';
export type { SessionCounts, SessionDirectory } from './application/ports/storage/session-directory.js';
export type {
  CreateResult,
  FindResult,
  NewSession,
  SessionStore,
  SessionUpdate,
} from './application/ports/storage/session-store.js';
export type {
  IndexName,
  IndexRange,
  ReadResult,
  StorageBackend,
  StoredRecord,
} from './application/ports/storage/storage-backend.js';
export type { TicketStore } from './application/ports/storage/ticket-store.js';
export type { Credential } from './application/sessions/tokens.js';
export type { AuditEvent, MinuteCount } from './domain/audit/audit.js';
export type { Incident } from './domain/audit/incident.js';
export type { Topic } from './domain/messaging/destination.js';
export type { EndCause } from './domain/session/ending.js';
export type { Authentication } from './domain/login/authentication.js';
export type { RolesChanged, SessionEvent } from './domain/session/event.js';
export type { RoleChange } from './domain/session/role-change.js';
export type { RateWindow } from './domain/values/rate-window.js';
export type { Session } from './domain/session/session.js';

export type * from './deprecated-names.js';
