import type { AuditStore } from '../../application/ports/audit/audit-store.js';
import type { Authenticator } from '../../application/ports/identity/authenticator.js';
import type { JwtVerifier } from '../../application/ports/identity/jwt-verifier.js';
import type { MarkerStore } from '../../application/ports/storage/marker-store.js';
import type { PresenceStore } from '../../application/ports/storage/presence-store.js';
import type { StorageBackend } from '../../application/ports/storage/storage-backend.js';
import type { Storage } from '../../application/ports/storage/storage.js';
import type { Logger } from '../../application/ports/telemetry/logger.js';
import type { Metrics } from '../../application/ports/telemetry/metrics.js';

/** The ports that an application may replace. */
export interface Adapters extends Omit<Storage, 'close' | 'markers' | 'presence'> {
  /** Needed only to import another library's sessions, and for `stomp.unsubscribe`. */
  readonly markers?: MarkerStore;
  /** Needed only for the `socket.*` events, and to list who is online. */
  readonly presence?: PresenceStore;
  /** Provides every storage port through the storage engine. */
  readonly backend?: StorageBackend;
  readonly logger: Logger;
  readonly authenticator: Authenticator;
  readonly jwtVerifier: JwtVerifier;
  readonly auditStore: AuditStore;
  readonly metrics: Metrics;
}
