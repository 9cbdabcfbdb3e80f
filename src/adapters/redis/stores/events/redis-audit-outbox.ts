import { incidentDigest } from '../../../../application/audit/incident-id.js';
import { Budget } from '../../../../application/budget.js';
import {
  MAX_WAITING_INCIDENTS,
  type AuditOutbox,
  type OutboxBatch,
  type OutboxDepth,
} from '../../../../application/ports/audit/audit-outbox.js';
import { AUDIT_TYPES, auditOfChange, auditOfIncident, type AuditEvent } from '../../../../domain/audit/audit.js';
import { overflowOf, rowLimitFor, type Incident } from '../../../../domain/audit/incident.js';
import { pairsOf } from '../../../../domain/values/pairs.js';
import type { ShardRouter } from '../../connection/shard-router.js';
import type { Subscriber } from '../../connection/subscriber.js';
import type { Keys } from '../../keys.js';
import { decodeEvent, isClient, parseTime } from '../../records.js';
import type { Scripts } from '../../scripting/scripts.js';
import { INCIDENT_SHARD, type WorkWatch } from './work-watch.js';

type StreamEntry = [id: string, fields: [name: string, event?: string]];

const BATCH_PER_SHARD = 200;
/** An unavailable master delays the other shards' events by at most this long. */
const READ_WITHIN_MS = 1000;
/** After this long, a stream is read from its start again, because a failover may have moved its IDs backwards. */
const SKIP_FOR_MS = 60_000;

/** The scripts queue session events in one stream for each shard. Incidents are queued in a single hash. */
export class RedisAuditOutbox implements AuditOutbox {
  /** For each shard, the stream ID to start reading from, which skips unreadable entries at the head of the stream. */
  private readonly starts = new Map<number, { id: string; until: number }>();

  constructor(
    private readonly router: ShardRouter,
    private readonly scripts: Scripts,
    private readonly subscriber: Subscriber,
    private readonly keys: Keys,
    private readonly work: WorkWatch,
  ) {}

  async addIncident(incident: Incident, count: number): Promise<void> {
    const encode = (it: Incident): object => ({ digest: incidentDigest(it), json: JSON.stringify(it) });
    const limits = { maxRows: rowLimitFor(incident), maxWaiting: rowLimitFor(incident, MAX_WAITING_INCIDENTS) };
    const both = { own: encode(incident), overflow: encode(overflowOf(incident)) };
    const args = { ...both, ...limits, count, channel: this.keys.channel('incidents') };
    await this.scripts.run({ name: 'audit/count-incident', shard: INCIDENT_SHARD, args });
  }

  onIncident(listener: (event: AuditEvent) => void): Promise<() => void> {
    return this.subscriber.subscribe(this.keys.channel('incidents'), {
      message: (payload) => {
        const event = decodeIncident(payload.toString());
        if (event) listener(event);
      },
    });
  }

  take(): Promise<OutboxBatch> {
    const budget = new Budget(READ_WITHIN_MS);
    return combine([...this.keys.shards.map((shard) => this.takeStream(shard, budget)), this.takeIncidents(budget)]);
  }

  mayHaveEvents(): Promise<boolean> {
    return Promise.resolve(this.markedShards().length > 0);
  }

  takeAnnounced(): Promise<OutboxBatch> {
    const budget = new Budget(READ_WITHIN_MS);
    const streams = this.markedShards().map(async (shard) => {
      const batch = await this.work.backlog.whileReading(shard, () => this.takeStream(shard, budget));
      return this.keepMarkIfFound(shard, batch);
    });
    // Incidents are always read, because a node of release 0.1 does not announce that a count has grown.
    const incidents = this.takeIncidents(budget).then(
      (batch) => this.keepMarkIfFound(INCIDENT_SHARD, batch),
      (error: unknown) => {
        this.work.backlog.mark(INCIDENT_SHARD);
        throw error;
      },
    );
    return combine([...streams, incidents]);
  }

  async depth(budget: Budget = this.router.budget()): Promise<OutboxDepth> {
    const sum = async (
      command: string,
      key: 'events' | 'dropped' | 'incidents',
      shards = this.keys.shards,
    ): Promise<number> => {
      const queryShard = (shard: number): Promise<unknown> =>
        this.router.command(shard, [command, this.keys.ofShard(shard, key)], budget);
      return (await Promise.all(shards.map(queryShard))).reduce(
        (total: number, count) => total + (Number(count) || 0),
        0,
      );
    };
    const [changes, incidents, dropped] = await Promise.all([
      sum('XLEN', 'events'),
      sum('HLEN', 'incidents', [INCIDENT_SHARD]),
      sum('GET', 'dropped'),
    ]);
    return { waiting: changes + incidents, dropped };
  }

  private markedShards(): number[] {
    this.work.update();
    return this.keys.shards.filter((shard) => this.work.backlog.isMarked(shard));
  }

  /** A shard stays marked until a read finds nothing, because a batch may never be acknowledged. */
  private keepMarkIfFound(shard: number, batch: OutboxBatch): OutboxBatch {
    if (batch.events.length > 0 || batch.hasMore) this.work.backlog.mark(shard);
    return batch;
  }

  private async takeStream(shard: number, budget: Budget): Promise<OutboxBatch> {
    const key = this.keys.ofShard(shard, 'events');
    const start = this.starts.get(shard);
    const from = start && performance.now() < start.until ? start.id : '-';
    const read = ['XRANGE', key, from, '+', 'COUNT', String(BATCH_PER_SHARD)] as const;
    const entries = (await this.router.command(shard, read, budget)) as StreamEntry[];
    const readable: { id: string; event: AuditEvent }[] = [];
    for (const [id, [, text = '']] of entries) {
      const change = decodeEvent(text);
      const event = change && auditOfChange(change);
      if (event) {
        readable.push({ id, event });
        continue;
      }
      // An entry in a later format stays in the stream for a newer node that can read it.
      this.scripts.unreadable.report('event', key, id);
      if (readable.length === 0) this.starts.set(shard, { id: idAfter(id), until: performance.now() + SKIP_FOR_MS });
    }
    return {
      events: readable.map(({ event }) => event),
      hasMore: entries.length === BATCH_PER_SHARD,
      acknowledge: async () => {
        if (readable.length > 0) await this.router.command(shard, ['XDEL', key, ...readable.map(({ id }) => id)]);
      },
    };
  }

  private async takeIncidents(budget: Budget): Promise<OutboxBatch> {
    const key = this.keys.ofShard(INCIDENT_SHARD, 'incidents');
    const all = pairsOf((await this.router.command(INCIDENT_SHARD, ['HGETALL', key], budget)) as string[]);
    const readable = all.flatMap(([id, text]) => {
      const event = decodeIncident(text);
      if (!event) this.scripts.unreadable.report('incident', key, id);
      return event ? { id, text, event } : [];
    });
    const values = readable.flatMap(({ id, text }) => [id, text]);
    return {
      events: readable.map(({ event }) => event),
      hasMore: false,
      acknowledge: async () => {
        if (values.length > 0)
          await this.scripts.run({ name: 'audit/settle-incidents', shard: INCIDENT_SHARD, args: {}, values });
      },
    };
  }
}

/** Joins the reads that succeed into one batch. Rejects only if all of them fail. */
async function combine(reads: readonly Promise<OutboxBatch>[]): Promise<OutboxBatch> {
  const outcomes = await Promise.allSettled(reads);
  const batches = outcomes.flatMap((outcome) => (outcome.status === 'fulfilled' ? outcome.value : []));
  if (batches.length === 0) await Promise.all(reads);
  return {
    events: batches.flatMap(({ events }) => events),
    hasMore: batches.some(({ hasMore }) => hasMore),
    acknowledge: async () => {
      await Promise.all(batches.map((batch) => batch.acknowledge()));
    },
  };
}

/** Returns the smallest stream ID after `id`. This is needed because Redis 6.0 has no exclusive ranges. */
function idAfter(id: string): string {
  return id.replace(/\d+$/, (sequence) => String(BigInt(sequence) + 1n));
}

function decodeIncident(text: string): AuditEvent | undefined {
  const [version, id = '', count, time, json = ''] = text.split('\n');
  const at = parseTime(time);
  if (version !== '1' || Number.isNaN(at)) return undefined;
  try {
    const incident = JSON.parse(json) as Incident;
    const { type, reason, userId = '', sessionId = '', client } = incident;
    const isText = [reason, userId, sessionId].every((field) => typeof field === 'string');
    return AUDIT_TYPES.includes(type) && isText && isClient(client)
      ? auditOfIncident(incident, id, at, Number(count))
      : undefined;
  } catch {
    return undefined;
  }
}
