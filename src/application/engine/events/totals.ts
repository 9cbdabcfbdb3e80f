import { isTimeout } from '../../../domain/session/ending.js';
import { firstQuarterOfDay, quarterOf } from '../../../domain/session/stats-buckets.js';
import type { SessionCounts } from '../../ports/storage/session-directory.js';
import type { PendingEvent } from '../sessions/session-record.js';

type Endings = Pick<SessionCounts, 'ended' | 'timedOut' | 'endedDurationMs'>;

/** What the journal has counted so far. */
export interface Totals {
  /** The number of live signed-in sessions. */
  readonly live: number;
  readonly endingsByQuarter: Readonly<Record<string, Endings>>;
  /** The audit queue holds the events from the position `head` up to, but not including, `tail`. */
  readonly head: number;
  readonly tail: number;
  /** The number of audit events that have ever been dropped. */
  readonly dropped: number;
}

/** What each kind of event adds to the number of live sessions. */
export const LIVE_CHANGE = { created: 1, ended: -1, 'roles-changed': 0 } as const;

export const NO_TOTALS: Totals = { live: 0, endingsByQuarter: {}, head: 0, tail: 0, dropped: 0 };
const NO_ENDINGS: Endings = { ended: 0, timedOut: 0, endedDurationMs: 0 };
/** A day has at most 25 hours. */
const KEPT_QUARTERS = 26 * 4;

export function withEvents(totals: Totals, events: readonly PendingEvent[], now: number): Totals {
  let { live } = totals;
  const endings = new Map(Object.entries(totals.endingsByQuarter));
  for (const event of events) {
    live += LIVE_CHANGE[event.kind];
    if (event.kind !== 'ended') continue;
    const quarter = String(quarterOf(event.at));
    const one = { ended: 1, timedOut: Number(isTimeout(event.cause.code)), endedDurationMs: event.at - event.loginAt };
    endings.set(quarter, sumOf([endings.get(quarter) ?? NO_ENDINGS, one]));
  }
  const recent = [...endings].filter(([quarter]) => Number(quarter) >= quarterOf(now) - KEPT_QUARTERS);
  const tail = totals.tail + auditedOf(events).length;
  const maxBacklog = Math.max(...events.map((event) => event.maxBacklog));
  const head = maxBacklog > 0 ? Math.max(totals.head, tail - maxBacklog) : totals.head;
  const dropped = totals.dropped + head - totals.head;
  return { live: Math.max(0, live), endingsByQuarter: Object.fromEntries(recent), head, tail, dropped };
}

export function auditedOf(events: readonly PendingEvent[]): PendingEvent[] {
  return events.filter(({ maxBacklog }) => maxBacklog > 0);
}

export function endingsOfDay({ endingsByQuarter }: Totals, now: number, timeZone: string): Endings {
  const first = firstQuarterOfDay(now, timeZone);
  return sumOf(Object.entries(endingsByQuarter).flatMap(([quarter, it]) => (Number(quarter) >= first ? it : [])));
}

function sumOf(all: readonly Endings[]): Endings {
  const sum = (field: keyof Endings): number => all.reduce((total, endings) => total + endings[field], 0);
  return { ended: sum('ended'), timedOut: sum('timedOut'), endedDurationMs: sum('endedDurationMs') };
}
