// `sessiond/testing`: one contract suite for each port.
export type { Contract, Open, RegisterTest } from './contract.js';
export { eventFeedContract } from './event-feed-contract.js';
export { expiryContract } from './expiry-contract.js';
export { rateLimiterContract } from './rate-limiter-contract.js';
export { sessionDirectoryContract } from './session-directory-contract.js';
export { sessionStoreContract } from './session-store-contract.js';
