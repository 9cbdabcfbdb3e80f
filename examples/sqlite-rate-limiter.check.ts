// Runs the port's contract suite. After `npm run build`: npx tsx examples/sqlite-rate-limiter.check.ts
import { it } from 'node:test';
import { rateLimiterContract } from 'sessiond/testing';
import { SqliteRateLimiter } from './sqlite-rate-limiter.js';

rateLimiterContract(it, () => {
  const rateLimiter = new SqliteRateLimiter(':memory:');
  return { rateLimiter, close: () => rateLimiter.close() };
});
