import type { EndCause } from '../../../domain/session/ending.js';
import type { SignedInSession } from '../../../domain/session/session.js';
import type { Budget } from '../../budget.js';

export const TOP_USERS = 10;
export const MAX_LISTED_PER_USER = 1000;
export const SCAN_PAGE_SIZE = 250;

export interface SessionSlice {
  readonly sessions: SignedInSession[];
  readonly total: number;
}

export interface SessionCounts {
  readonly live: number;
  /** The number of live sessions that were used within the query's `activeWindowMs`. */
  readonly active: number;
  /**
   * The number of sessions that ended today, in the query's time zone. A session that timed out counts as having ended
   * at its deadline, even if the store noticed later.
   */
  readonly ended: number;
  /** How many of the sessions that ended today timed out. */
  readonly timedOut: number;
  /** The total duration of the sessions that ended today. */
  readonly endedDurationMs: number;
  /** The TOP_USERS users with the most sessions, in descending order. */
  readonly topUsers: { userId: string; sessionCount: number }[];
}

export interface SessionCountsQuery {
  readonly activeWindowMs: number;
  readonly timeZone: string;
}

/**
 * Lists, counts and ends signed-in sessions in bulk. Anonymous and ended sessions are not listed or counted as live.
 */
export interface SessionDirectory {
  /** Returns one page of all users' sessions, newest login first, and the total number of sessions. */
  list(offset: number, count: number, budget?: Budget): Promise<SessionSlice>;

  /** Returns the user's sessions, newest login first, up to MAX_LISTED_PER_USER. */
  listUser(userId: string, budget?: Budget): Promise<SignedInSession[]>;

  /**
   * Yields every session of one user, or of all users if `userId` is undefined, in pages and in any order. Sessions may
   * end in the meantime without others being skipped. Without this method, sessiond uses `list` and `listUser`.
   */
  scan?(userId: string | undefined): AsyncIterable<readonly SignedInSession[]>;

  census(query: SessionCountsQuery, budget?: Budget): Promise<SessionCounts>;

  /**
   * Ends every session that the user had when the call began, apart from the one whose ID is `except`. Returns the
   * number of sessions ended.
   */
  endUser(userId: string, cause: EndCause, except?: string, budget?: Budget): Promise<number>;

  /** Ends every signed-in session that existed when the call began. Returns the number of sessions ended. */
  endAll(cause: EndCause): Promise<number>;
}

export function topUsersOf(sessionCounts: Iterable<readonly [string, number]>): SessionCounts['topUsers'] {
  return [...sessionCounts]
    .sort(([oneId, one], [otherId, other]) => other - one || (oneId < otherId ? -1 : 1))
    .slice(0, TOP_USERS)
    .map(([userId, sessionCount]) => ({ userId, sessionCount }));
}
