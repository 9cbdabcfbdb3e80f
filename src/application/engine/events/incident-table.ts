import { auditOfIncident, type AuditEvent } from '../../../domain/audit/audit.js';
import { overflowOf, rowLimitFor, type Incident } from '../../../domain/audit/incident.js';
import { incidentDigest } from '../../audit/incident-id.js';
import type { Budget } from '../../budget.js';
import { MAX_WAITING_INCIDENTS, type OutboxBatch } from '../../ports/audit/audit-outbox.js';
import { coalesced } from '../records/batcher.js';
import { wholeGroup } from '../records/record-format.js';
import { Table, valuesOf, type Records } from '../records/table.js';

interface Entry {
  readonly event: AuditEvent;
  readonly count: number;
  /** Whether the audit log has yet to receive this count. */
  readonly isWaiting: boolean;
}

interface Minute {
  readonly minute: number;
  /** By event ID. */
  readonly entries: Readonly<Record<string, Entry>>;
}

export interface Added {
  /** The event, if this is its first occurrence. */
  readonly first: AuditEvent | undefined;
  readonly isDropped: boolean;
}

const MINUTE_MS = 60_000;
/** The minutes with waiting events. The rank is the number of those events. */
const WAITING = wholeGroup('incidents');
const MINUTES_PER_BATCH = 10;

/** Aggregates incidents, in one record for each minute. */
export class IncidentTable {
  private readonly table: Table<Minute>;
  private readonly sharedCount = coalesced(() => this.countWaiting());

  constructor(
    private readonly records: Records,
    private readonly isAudited: boolean,
  ) {
    this.table = new Table(records, {
      name: 'incidents',
      indexingOf: (record) => {
        const rank = waitingIn(record).length;
        return rank > 0
          ? { group: WAITING.group, scores: { rank } }
          : { scores: { due: (record.minute + 3) * MINUTE_MS } };
      },
      isIntact: ({ minute, entries }) => typeof minute === 'number' && typeof entries === 'object',
    });
  }

  async add(incident: Incident, times: number): Promise<Added> {
    const [now, waiting] = await Promise.all([this.records.client.now(), this.isAudited ? this.sharedCount() : 0]);
    const minute = Math.floor(now / MINUTE_MS);
    const idOf = (it: Incident): string => `${minute}:${incidentDigest(it)}`;
    const hasRoom = waiting < rowLimitFor(incident, MAX_WAITING_INCIDENTS);
    return this.table.update(String(minute), (record) => {
      const entries = record?.entries ?? {};
      const isListed = Object.keys(entries).length < rowLimitFor(incident) || idOf(incident) in entries;
      const kept = isListed ? incident : overflowOf(incident);
      const id = idOf(kept);
      const before = entries[id];
      const count = (before?.count ?? 0) + times;
      const latest = auditOfIncident(kept, id, now, count);
      const event = { ...(before?.event ?? latest), additionalInfo: latest.additionalInfo };
      const isWaiting = before?.isWaiting === true || (this.isAudited && hasRoom);
      return {
        value: { minute, entries: { ...entries, [id]: { event, count, isWaiting } } },
        result: { first: before ? undefined : event, isDropped: this.isAudited && !isWaiting },
      };
    });
  }

  countWaiting(budget?: Budget): Promise<number> {
    return this.records.client.sum(WAITING, budget);
  }

  async take(): Promise<OutboxBatch> {
    const minutes = valuesOf(await this.table.scan(WAITING, MINUTES_PER_BATCH)).sort((a, b) => a.minute - b.minute);
    return {
      events: minutes.flatMap(waitingIn).map(({ event }) => event),
      hasMore: minutes.length === MINUTES_PER_BATCH,
      acknowledge: async () => {
        await Promise.all(minutes.map((taken) => this.acknowledge(taken)));
      },
    };
  }

  private acknowledge({ minute, entries: taken }: Minute): Promise<void> {
    return this.table.update(String(minute), (record) => {
      const entries = Object.entries(record?.entries ?? {}).map(([id, entry]): [string, Entry] => [
        id,
        entry.count === taken[id]?.count ? { ...entry, isWaiting: false } : entry,
      ]);
      return { value: record && { minute, entries: Object.fromEntries(entries) }, result: undefined };
    });
  }
}

function waitingIn({ entries }: Minute): Entry[] {
  return Object.values(entries).filter(({ isWaiting }) => isWaiting);
}
