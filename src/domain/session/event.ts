import type { EndCause } from './ending.js';
import type { Client } from './session.js';

interface Change {
  readonly sessionId: string;
  /** Undefined for an anonymous session. */
  readonly userId: string | undefined;
  /** The client that the session was created for. */
  readonly client: Client;
  readonly at: number;
}

interface SessionCreated extends Change {
  readonly kind: 'created';
  readonly actor?: string;
}

interface SessionEnded extends Change {
  readonly kind: 'ended';
  readonly cause: EndCause;
}

export type SessionEvent = SessionCreated | SessionEnded;

export interface RolesChanged extends Change {
  readonly kind: 'roles-changed';
  readonly userId: string;
  /** Tells this change from the session's others. */
  readonly changeId: string;
  readonly actor: string;
  readonly before: readonly string[];
  readonly after: readonly string[];
}

/** Any event that a store queues for the audit log. */
export type StoreEvent = SessionEvent | RolesChanged;
