import type { AuditEvent } from '../../../domain/audit/audit.js';
import type { Incident } from '../../../domain/audit/incident.js';
import type { AuditOutbox, OutboxBatch, OutboxDepth } from '../../ports/audit/audit-outbox.js';
import type { BackendClient } from '../records/backend-client.js';
import { IdlePace } from '../records/idle-pace.js';
import type { Sweeper } from '../sweeper.js';
import { MAX_CHUNK_EVENTS, type AuditChunks } from './audit-chunks.js';
import type { IncidentTable } from './incident-table.js';
import type { Journal } from './journal.js';
import type { MessageLog } from './message-log.js';

const CHANNEL = 'incidents';

export class EngineOutbox implements AuditOutbox {
  private readonly idlePace = new IdlePace();
  /** False from a `take` that found nothing until there is a sign of a new event. */
  private isAwake = true;

  constructor(
    private readonly client: BackendClient,
    private readonly journal: Journal,
    private readonly chunks: AuditChunks,
    private readonly incidents: IncidentTable,
    private readonly messages: MessageLog,
    private readonly sweeper: Sweeper,
  ) {}

  async addIncident(incident: Incident, count: number): Promise<void> {
    const { first, isDropped } = await this.incidents.add(incident, count);
    this.wake();
    if (first) this.messages.notify(CHANNEL, first);
    if (isDropped) await this.journal.changeTotals((totals) => ({ ...totals, dropped: totals.dropped + 1 }));
  }

  onIncident(listener: (event: AuditEvent) => void): Promise<() => void> {
    return this.messages.subscribe(CHANNEL, listener);
  }

  /** Call this when this node has stored an event. */
  wake(): void {
    this.isAwake = true;
  }

  /** Another node normally relays its own events. This polls slowly for those of a node that has died. */
  async mayHaveEvents(): Promise<boolean> {
    if (this.isAwake || !this.idlePace.takeTurn()) return this.isAwake;
    const [{ head, tail }, incidents] = await Promise.all([this.journal.totals(), this.incidents.countWaiting()]);
    if (head < tail || incidents > 0) this.wake();
    return this.isAwake;
  }

  async take(): Promise<OutboxBatch> {
    this.isAwake = false;
    const batch = await this.takeBatch().catch((error: unknown) => {
      this.wake();
      throw error;
    });
    if (batch.events.length > 0 || batch.hasMore) this.wake();
    return batch;
  }

  async depth(budget = this.client.newBudget()): Promise<OutboxDepth> {
    await this.sweeper.catchUp(budget);
    const [{ head, tail, dropped }, incidents] = await Promise.all([
      this.journal.totals(budget),
      this.incidents.countWaiting(budget),
    ]);
    return { waiting: tail - head + incidents, dropped };
  }

  private async takeBatch(): Promise<OutboxBatch> {
    const hasPending = await this.sweeper.advanceJournal();
    const [changes, incidents] = await Promise.all([this.takeChanges(), this.incidents.take()]);
    return {
      events: [...incidents.events, ...changes.events],
      hasMore: hasPending || changes.hasMore || incidents.hasMore,
      acknowledge: async () => {
        await Promise.all([changes.acknowledge(), incidents.acknowledge()]);
      },
    };
  }

  private async takeChanges(): Promise<OutboxBatch> {
    const { head, tail, hasOpenBatch } = await this.journal.totals();
    const { events, end: endOfChunks } = head < tail ? await this.chunks.read(head) : { events: [], end: head };
    // A chunk that is missing and not being written has been lost, and must not block the events behind it.
    const end = endOfChunks ?? (hasOpenBatch ? head : Math.min(tail, head + MAX_CHUNK_EVENTS));
    const acknowledge = async (): Promise<void> => {
      if (end === head) return;
      await this.journal.changeTotals((totals) => ({
        ...totals,
        head: Math.max(totals.head, Math.min(end, totals.tail)),
      }));
      await this.chunks.deleteBefore(end);
    };
    return { events, hasMore: end > head && end < tail, acknowledge };
  }
}
