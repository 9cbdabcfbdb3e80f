import type { Journal } from '../../application/journal.js';
import type { Metrics } from '../../application/ports/metrics.js';
import type { Cors } from './cors.js';
import type { Guard } from './guard.js';
import type { Refusals } from './refusals.js';
import type { RequestSource } from './request-source.js';
import type { Transport } from './transport.js';

/** What every request passes through, whether a route or an application answers it. */
export interface Edge {
  readonly source: RequestSource;
  readonly transport: Transport;
  readonly cors: Cors;
  readonly guard: Guard;
  readonly refusals: Refusals;
  readonly journal: Journal;
  readonly metrics: Metrics;
}
