import type { AuditStore } from '../../application/ports/audit-store.js';
import type { Authenticator } from '../../application/ports/authenticator.js';
import type { JwtVerifier } from '../../application/ports/jwt-verifier.js';
import type { Logger } from '../../application/ports/logger.js';
import type { Metrics } from '../../application/ports/metrics.js';
import type { Storage } from '../../application/ports/storage.js';

/** The ports that an application may replace. */
export interface Adapters extends Omit<Storage, 'close'> {
  readonly logger: Logger;
  readonly authenticator: Authenticator;
  readonly jwtVerifier: JwtVerifier;
  readonly auditStore: AuditStore;
  readonly metrics: Metrics;
}
