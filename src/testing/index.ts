// `sessiond/testing`: one contract suite for each port, and the optional ones.
import { auditOutboxContract } from './contracts/audit-outbox-contract.js';
import { expirySweeperContract } from './contracts/expiry-sweeper-contract.js';

export { auditOutboxContract, expirySweeperContract };
export type { Contract, Open, RegisterTest } from './contract.js';
export { storageBackendContract } from './backend/storage-backend-contract.js';
export { attributeStoreContract } from './contracts/attribute-store-contract.js';
export { auditStoreContract } from './contracts/audit-store-contract.js';
export { authenticatorContract } from './contracts/authenticator-contract.js';
export { connectionRegistryContract } from './contracts/connection-registry-contract.js';
export { eventFeedContract } from './contracts/event-feed-contract.js';
export { healthContract } from './contracts/health-contract.js';
export { jwtVerifierContract } from './contracts/jwt-verifier-contract.js';
export { lockContract } from './contracts/lock-contract.js';
export { markerStoreContract } from './contracts/marker-store-contract.js';
export { messageBusContract } from './contracts/message-bus-contract.js';
export { metricsContract } from './contracts/metrics-contract.js';
export { presenceStoreContract } from './opt-in/presence-store-contract.js';
export { rateLimiterContract } from './contracts/rate-limiter-contract.js';
export { sessionDirectoryContract } from './contracts/session-directory-contract.js';
export { sessionStoreContract } from './contracts/session-store-contract.js';
export { ticketStoreContract } from './contracts/ticket-store-contract.js';
export { budgetContract } from './opt-in/budget-contract.js';
export { roleChangeContract } from './opt-in/role-change-contract.js';
export { twoNodeContract } from './opt-in/two-node-contract.js';

/** @deprecated Use `auditOutboxContract`. */
export const auditBacklogContract = auditOutboxContract;
/** @deprecated Use `expirySweeperContract`. */
export const expiryContract = expirySweeperContract;
