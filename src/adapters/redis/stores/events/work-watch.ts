import { shardOfId } from '../../../../domain/session/shard.js';
import type { ShardRouter } from '../../connection/shard-router.js';
import type { Subscriber } from '../../connection/subscriber.js';
import type { Keys } from '../../keys.js';
import { ShardMarks } from './shard-marks.js';

export const INCIDENT_SHARD = 0;

/**
 * Every shard is read this often, in case a message was lost without a trace. It is well within the five minutes for
 * which a session's hash outlives its deadline.
 */
const RESCAN_EVERY_MS = 120_000;

/** Learns from the scripts' messages which shards have background work, so that an idle node need not poll them. */
export class WorkWatch {
  /** The shards whose earliest deadline may have moved earlier. */
  readonly deadlines: ShardMarks;
  /** The shards that may have events or incidents for the audit log. */
  readonly backlog: ShardMarks;
  private subscription: 'none' | 'requested' | 'made' = 'none';
  private rescanAt = 0;

  constructor(
    router: ShardRouter,
    private readonly subscriber: Subscriber,
    private readonly keys: Keys,
  ) {
    this.deadlines = new ShardMarks(router);
    this.backlog = new ShardMarks(router);
  }

  /** Call this before the marks are used. It marks every shard if messages may have been missed. */
  update(): void {
    if (this.subscription === 'none') void this.subscribe();
    const isListening = this.subscription === 'made' && !this.subscriber.isInterrupted;
    if (isListening && performance.now() < this.rescanAt) return;
    this.rescanAt = performance.now() + RESCAN_EVERY_MS;
    this.markAll();
  }

  /** Takes a session event or a notice, from a channel or from the reply to one of this node's own scripts. */
  note(text: string): void {
    const [, kind, sessionId = '', userId] = text.split('\n', 4);
    const shard = this.keys.layout === 'native' ? shardOfId(sessionId) : 0;
    if (kind === 'created' || kind === 'shortened') this.deadlines.mark(shard);
    if (kind === 'incident') this.backlog.mark(INCIDENT_SHARD);
    else if (userId) this.backlog.mark(shard);
  }

  private async subscribe(): Promise<void> {
    this.subscription = 'requested';
    const { subscriber, keys } = this;
    const listener = { message: (payload: Buffer) => this.note(payload.toString()), gap: () => this.markAll() };
    await Promise.all([
      subscriber.subscribe(keys.channel('events'), listener),
      subscriber.subscribe(keys.channel('events:notices'), listener),
      // A node of release 0.1 sends no notices, but it does publish the first occurrence of each incident.
      subscriber.subscribe(keys.channel('incidents'), { message: () => this.backlog.mark(INCIDENT_SHARD) }),
    ]);
    this.subscription = 'made';
    this.markAll();
  }

  private markAll(): void {
    this.deadlines.markAll();
    this.backlog.markAll();
  }
}
