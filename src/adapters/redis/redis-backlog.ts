import { incidentDigest } from '../../application/audit/incident-id.js';
import { Budget } from '../../application/budget.js';
import {
  MAX_WAITING_INCIDENTS,
  type AuditBacklog,
  type BacklogBatch,
  type BacklogDepth,
} from '../../application/ports/audit-backlog.js';
import {
  auditOfChange,
  auditOfIncident,
  overflowOf,
  roomFor,
  type AuditEvent,
  type Incident,
} from '../../domain/audit.js';
import type { Keys } from './keys.js';
import { decodeEvent, pairsOf } from './records.js';
import type { Router } from './router.js';
import type { Scripts } from './scripts.js';
import type { Subscriber } from './subscriber.js';

type StreamEntry = [id: string, fields: [name: string, event: string]];

const INCIDENT_SHARD = 0;
const BATCH_PER_SHARD = 200;
/** A master that is away delays the other shards' events by no more than this. */
const READ_WITHIN_MS = 1000;

/** Sessions' events wait in each shard's stream, where the scripts put them. Incidents wait in one hash. */
export class RedisBacklog implements AuditBacklog {
  constructor(
    private readonly router: Router,
    private readonly scripts: Scripts,
    private readonly subscriber: Subscriber,
    private readonly keys: Keys,
  ) {}

  async addIncident(incident: Incident, count: number): Promise<void> {
    const encode = (it: Incident): object => ({ digest: incidentDigest(it), json: JSON.stringify(it) });
    const limits = { maxRows: roomFor(incident), maxWaiting: roomFor(incident, MAX_WAITING_INCIDENTS) };
    const both = { own: encode(incident), overflow: encode(overflowOf(incident)) };
    const args = { ...both, ...limits, count, channel: this.keys.channel('incidents') };
    await this.scripts.run({ name: 'incident', shard: INCIDENT_SHARD, args });
  }

  onIncident(listener: (event: AuditEvent) => void): Promise<() => void> {
    return this.subscriber.subscribe(this.keys.channel('incidents'), {
      message: (payload) => {
        const event = decodeIncident(payload.toString());
        if (event) listener(event);
      },
    });
  }

  async take(): Promise<BacklogBatch> {
    const budget = new Budget(READ_WITHIN_MS);
    const reads = [...this.keys.shards.map((shard) => this.takeStream(shard, budget)), this.takeIncidents(budget)];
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

  async depth(budget: Budget = this.router.budget()): Promise<BacklogDepth> {
    const sum = async (
      command: string,
      key: 'events' | 'dropped' | 'incidents',
      shards = this.keys.shards,
    ): Promise<number> => {
      const ask = (shard: number): Promise<unknown> =>
        this.router.command(shard, [command, this.keys.ofShard(shard, key)], budget);
      return (await Promise.all(shards.map(ask))).reduce((total: number, count) => total + Number(count), 0);
    };
    const [changes, incidents, dropped] = await Promise.all([
      sum('XLEN', 'events'),
      sum('HLEN', 'incidents', [INCIDENT_SHARD]),
      sum('GET', 'dropped'),
    ]);
    return { waiting: changes + incidents, dropped };
  }

  private async takeStream(shard: number, budget: Budget): Promise<BacklogBatch> {
    const key = this.keys.ofShard(shard, 'events');
    const read = ['XRANGE', key, '-', '+', 'COUNT', String(BATCH_PER_SHARD)] as const;
    const entries = (await this.router.command(shard, read, budget)) as StreamEntry[];
    // An entry of a later format is left for a node that can read it.
    const readable = entries.flatMap(([id, [, text]]) => {
      const change = decodeEvent(text);
      const event = change && auditOfChange(change);
      return event ? { id, event } : [];
    });
    return {
      events: readable.map(({ event }) => event),
      hasMore: entries.length === BATCH_PER_SHARD && readable.length > 0,
      acknowledge: async () => {
        if (readable.length > 0) await this.router.command(shard, ['XDEL', key, ...readable.map(({ id }) => id)]);
      },
    };
  }

  private async takeIncidents(budget: Budget): Promise<BacklogBatch> {
    const key = this.keys.ofShard(INCIDENT_SHARD, 'incidents');
    const all = pairsOf((await this.router.command(INCIDENT_SHARD, ['HGETALL', key], budget)) as string[]);
    const readable = all.flatMap(([id, text]) => {
      const event = decodeIncident(text);
      return event ? { id, text, event } : [];
    });
    const values = readable.flatMap(({ id, text }) => [id, text]);
    return {
      events: readable.map(({ event }) => event),
      hasMore: false,
      acknowledge: async () => {
        if (values.length > 0)
          await this.scripts.run({ name: 'settle-incidents', shard: INCIDENT_SHARD, args: {}, values });
      },
    };
  }
}

function decodeIncident(text: string): AuditEvent | undefined {
  const [version, id = '', count, at, json = ''] = text.split('\n');
  try {
    return version === '1' ? auditOfIncident(JSON.parse(json) as Incident, id, Number(at), Number(count)) : undefined;
  } catch {
    return undefined;
  }
}
