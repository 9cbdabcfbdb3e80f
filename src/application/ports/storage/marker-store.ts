import type { Budget } from '../../budget.js';

/**
 * A set of names that expire, shared by all nodes. The drop-ins use it to record which sessions of another library must
 * not be imported again, and the broker to record who was unsubscribed. A marker must be as durable as a logout.
 */
export interface MarkerStore {
  /** Adds the marker, or restarts its lifetime if it exists. */
  add(name: string, lifeMs: number, budget?: Budget): Promise<void>;

  has(name: string, budget?: Budget): Promise<boolean>;
}
