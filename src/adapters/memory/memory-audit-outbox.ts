/* eslint-disable @typescript-eslint/require-await -- the port is asynchronous, and memory is not */
import { incidentDigest } from '../../application/audit/incident-id.js';
import {
  MAX_WAITING_INCIDENTS,
  type AuditOutbox,
  type OutboxBatch,
  type OutboxDepth,
} from '../../application/ports/audit/audit-outbox.js';
import { auditOfChange, auditOfIncident, type AuditEvent } from '../../domain/audit/audit.js';
import { overflowOf, rowLimitFor, type Incident } from '../../domain/audit/incident.js';
import type { StoreEvent } from '../../domain/session/event.js';

const BATCH = 1000;

export class MemoryAuditOutbox implements AuditOutbox {
  /** Both maps are keyed by event ID, oldest first. */
  private readonly changes = new Map<string, AuditEvent>();
  private readonly incidents = new Map<string, AuditEvent>();
  private readonly listeners = new Set<(event: AuditEvent) => void>();
  private thisMinute = { minute: 0, counts: new Map<string, number>() };
  private dropped = 0;

  /** With a capacity of 0, no events are queued. */
  constructor(private readonly capacity: number) {}

  addChange(change: StoreEvent): void {
    const event = auditOfChange(change);
    if (!event || this.capacity === 0) return;
    this.changes.set(event.eventId, event);
    if (this.changes.size <= this.capacity) return;
    const [oldest = ''] = this.changes.keys();
    this.changes.delete(oldest);
    this.dropped++;
  }

  async addIncident(incident: Incident, count: number): Promise<void> {
    const minute = Math.floor(Date.now() / 60_000);
    if (this.thisMinute.minute !== minute) this.thisMinute = { minute, counts: new Map() };
    const { counts } = this.thisMinute;
    const idOf = (it: Incident): string => `${minute}:${incidentDigest(it)}`;
    const kept = counts.size < rowLimitFor(incident) || counts.has(idOf(incident)) ? incident : overflowOf(incident);
    const [id, before] = [idOf(kept), counts.get(idOf(kept)) ?? 0];
    counts.set(id, before + count);

    const event = auditOfIncident(structuredClone(kept), id, Date.now(), before + count);
    if (before === 0) for (const listener of this.listeners) listener(event);
    if (this.capacity === 0) return;
    const waiting = this.incidents.get(id);
    if (!waiting && this.incidents.size >= rowLimitFor(incident, MAX_WAITING_INCIDENTS)) this.dropped++;
    else this.incidents.set(id, { ...(waiting ?? event), additionalInfo: event.additionalInfo });
  }

  async onIncident(listener: (event: AuditEvent) => void): Promise<() => void> {
    // Wrap the listener, so that subscribing it twice creates two subscriptions.
    const own = (event: AuditEvent): void => listener(event);
    this.listeners.add(own);
    return () => void this.listeners.delete(own);
  }

  async take(): Promise<OutboxBatch> {
    const events = [...this.incidents.values()];
    for (const event of this.changes.values()) if (events.push(event) >= BATCH + this.incidents.size) break;
    return {
      events,
      hasMore: this.changes.size > BATCH,
      acknowledge: async () => {
        for (const event of events) {
          this.changes.delete(event.eventId);
          if (this.incidents.get(event.eventId) === event) this.incidents.delete(event.eventId);
        }
      },
    };
  }

  async depth(): Promise<OutboxDepth> {
    return { waiting: this.changes.size + this.incidents.size, dropped: this.dropped };
  }
}
