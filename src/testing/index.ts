// `sessiond/testing`: one contract suite for each port.
export type { Contract, Open, RegisterTest } from './contract.js';
export { attributeStoreContract } from './attribute-store-contract.js';
export { auditBacklogContract } from './audit-backlog-contract.js';
export { auditStoreContract } from './audit-store-contract.js';
export { authenticatorContract } from './authenticator-contract.js';
export { connectionRegistryContract } from './connection-registry-contract.js';
export { eventFeedContract } from './event-feed-contract.js';
export { expiryContract } from './expiry-contract.js';
export { healthContract } from './health-contract.js';
export { jwtVerifierContract } from './jwt-verifier-contract.js';
export { lockContract } from './lock-contract.js';
export { messageBusContract } from './message-bus-contract.js';
export { metricsContract } from './metrics-contract.js';
export { rateLimiterContract } from './rate-limiter-contract.js';
export { sessionDirectoryContract } from './session-directory-contract.js';
export { sessionStoreContract } from './session-store-contract.js';
export { ticketStoreContract } from './ticket-store-contract.js';
