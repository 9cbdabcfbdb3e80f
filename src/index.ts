// The public API. Every name here is a promise to keep it.
export { requireSession } from './adapters/http/middleware.js';
export { ConfigError } from './application/config-error.js';
export { SessiondError } from './application/errors.js';
export { createSessiond } from './infrastructure/library/create-sessiond.js';

export type { Refusal, RefusalHandler, RefusalHandlers } from './adapters/http/refusals.js';
export type { RequestSession } from './adapters/http/request-session.js';
export type { ErrorCode } from './application/errors.js';
export type { LoginAttempt, LoginHook } from './application/login-hooks.js';
export type { SessionEventMap } from './application/session-events.js';
export type { Publication, StompHandler, StompMessage } from './application/sockets/broker.js';
export type { EndCode } from './domain/ending.js';
export type { User } from './domain/session.js';
export type { Adapters } from './infrastructure/library/adapters.js';
export type { Sessiond, SessiondOptions } from './infrastructure/library/sessiond.js';
export type { Sessions } from './infrastructure/library/sessions-api.js';

// The ports, for those who write adapters.
export type { Budget } from './application/budget.js';
export type { AttributeStore, Precondition, WriteOutcome } from './application/ports/attribute-store.js';
export type { AuditBacklog, BacklogBatch } from './application/ports/audit-backlog.js';
export type { AuditFilter, AuditStore } from './application/ports/audit-store.js';
export type { Authenticator } from './application/ports/authenticator.js';
export type {
  ConnectionRegistry,
  NewConnection,
  Place,
  RegistryListener,
} from './application/ports/connection-registry.js';
export type { EventFeed, FeedListener } from './application/ports/event-feed.js';
export type { Expiry } from './application/ports/expiry.js';
export type { StoreHealth } from './application/ports/health.js';
export type { JwtVerifier } from './application/ports/jwt-verifier.js';
export type { Lock } from './application/ports/lock.js';
export type { Logger } from './application/ports/logger.js';
export type { BusMessage, MessageBus } from './application/ports/message-bus.js';
export type { Metrics, Readings } from './application/ports/metrics.js';
export type { RateLimiter } from './application/ports/rate-limiter.js';
export type { Census, SessionDirectory } from './application/ports/session-directory.js';
export type { Creation, Lookup, NewSession, SessionStore, Touch } from './application/ports/session-store.js';
export type { TicketStore } from './application/ports/ticket-store.js';
export type { Credential } from './application/tokens.js';
export type { AuditEvent, Incident, MinuteCount } from './domain/audit.js';
export type { Topic } from './domain/destination.js';
export type { Cause } from './domain/ending.js';
export type { SessionEvent } from './domain/event.js';
export type { RateWindow } from './domain/rate-window.js';
export type { Session } from './domain/session.js';
