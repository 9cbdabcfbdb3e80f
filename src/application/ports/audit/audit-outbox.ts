import type { AuditEvent } from '../../../domain/audit/audit.js';
import type { Incident } from '../../../domain/audit/incident.js';
import type { Budget } from '../../budget.js';

/**
 * The number of waiting incident events at which new failed logins are dropped. Security violations are dropped at
 * twice this number. Session start and end events are counted separately.
 */
export const MAX_WAITING_INCIDENTS = 5000;

export interface OutboxBatch {
  readonly events: readonly AuditEvent[];
  readonly hasMore: boolean;
  /**
   * Removes this batch's events from the outbox. Until it is called, `take` returns them again. An incident whose count
   * has grown since `take` stays in the outbox, so that the new count is written too.
   */
  acknowledge(): Promise<void>;
}

export interface OutboxDepth {
  readonly waiting: number;
  /** The total number of events that have ever been dropped because the outbox was full. */
  readonly dropped: number;
}

/**
 * A queue of events that are waiting to be written to the audit log. When a signed-in session starts or ends, the
 * session store must add the event to this queue in the same atomic step as the change itself. A full outbox drops its
 * oldest events.
 */
export interface AuditOutbox {
  /**
   * Records `count` occurrences of an incident. Matching incidents in the same minute, from all nodes, are aggregated
   * into one event, and this call adds to that event's count.
   */
  addIncident(incident: Incident, count: number): Promise<void>;

  /**
   * Calls `listener` for the first occurrence of each aggregated incident, whichever node recorded it. Delivery is at
   * most once. Returns a function that unsubscribes.
   */
  onIncident(listener: (event: AuditEvent) => void): Promise<() => void>;

  /**
   * Returns a batch of the oldest events, of limited size, without removing them. A session's start event comes before
   * its end event.
   */
  take(): Promise<OutboxBatch>;

  /**
   * While this returns false, the relay neither takes its lock nor reads a batch. It must return true within two
   * seconds of any node adding an event, and until that event has been acknowledged.
   */
  mayHaveEvents?(): Promise<boolean>;

  /** If this exists, the relay calls it in place of `take`. It may leave out what `mayHaveEvents` does not know of yet. */
  takeAnnounced?(): Promise<OutboxBatch>;

  depth(budget?: Budget): Promise<OutboxDepth>;
}
