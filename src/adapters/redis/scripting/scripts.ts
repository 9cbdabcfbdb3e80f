import { randomUUID } from 'node:crypto';
import type { Budget } from '../../../application/budget.js';
import type { StorageOptions } from '../../../application/ports/storage/storage.js';
import type { UnreadableRecords } from '../../../application/telemetry/unreadable-records.js';
import { tombstoneLifeMs } from '../../../domain/session/ending.js';
import { pairsOf } from '../../../domain/values/pairs.js';
import type { ShardRouter } from '../connection/shard-router.js';
import type { IndexEviction } from '../health/server-info.js';
import type { Keys } from '../keys.js';
import type { RedisFeed } from '../stores/events/redis-feed.js';
import { evaluate, scriptNamed, type ScriptName } from './script-loader.js';

export interface ScriptCall {
  readonly name: ScriptName;
  readonly shard: number;
  /** The script's `args`. */
  readonly args: object;
  /** Values that the script passes on without parsing. They start at ARGV[3]. */
  readonly values?: readonly (string | Buffer)[];
  /** If `redis.wait-replicas` is set, the call resolves only once the replicas have the change. */
  readonly isDurable?: boolean;
  /** If the replicas are known to be behind, waits for them before running the script. */
  readonly needsReplicasFirst?: boolean;
  /** A retry after a lost reply gets the first attempt's result and events, and does not run the script again. */
  readonly savesReply?: boolean;
  readonly budget?: Budget | undefined;
}

/** Runs a script on its shard, and passes the events in its reply to this node's listeners. */
export class Scripts {
  /**
   * How long the tombstone of a replaced session lasts. A tombstone also stops a retried create from running again, so
   * it must outlast every retry.
   */
  readonly rememberReplacedMs: number;
  /** Whether Redis's eviction policy allows it to delete indexes. If it may, the stores run additional checks. */
  indexEviction: IndexEviction = 'never';
  private readonly config: string;

  constructor(
    private readonly router: ShardRouter,
    private readonly keys: Keys,
    private readonly feed: RedisFeed,
    readonly unreadable: UnreadableRecords,
    options: StorageOptions & { readonly timeoutMs: number },
    spring?: object,
  ) {
    const rememberMs = Math.max(options.rememberEndedMs, options.timeoutMs);
    this.rememberReplacedMs = tombstoneLifeMs('REPLACED', rememberMs);
    this.config = JSON.stringify({
      spring,
      channel: feed.channel,
      rememberMs,
      rememberReplacedMs: this.rememberReplacedMs,
      maxAnonymous: Math.ceil(options.maxAnonymous / keys.shards.length),
      backlog: Math.ceil(options.maxBacklog / keys.shards.length),
    });
  }

  run<Result>({
    name,
    shard,
    args,
    values = [],
    isDurable,
    needsReplicasFirst,
    savesReply,
    budget = this.router.budget(),
  }: ScriptCall): Promise<Result> {
    const callId = savesReply ? randomUUID() : undefined;
    let attempts = 0;
    let announced: readonly string[] = [];
    return this.router.run(shard, budget, async (master) => {
      if (needsReplicasFirst && master.replication?.isBehind) {
        await master.replication.waitForReplicas(this.keys.prefix(shard), budget);
      }
      const json = JSON.stringify({
        callId,
        isRetry: attempts++ > 0,
        notAfter: master.now() + budget.remainingMs(),
        // The spread comes last. On Node 20, adding keys after a leading spread is several times slower.
        ...args,
      });
      const send = master.connection.send.bind(master.connection);
      const reply = await evaluate(send, scriptNamed(name, this.keys.layout), this.keys.prefix(shard), [
        this.config,
        json,
        ...values,
      ]);
      const [result, events, micros, unreadable] = reply as [Result, string[], number, string[]];
      master.recordTime(micros);
      // Skip events that were already announced. A retry repeats them if the first reply arrived but the wait for the
      // replicas then failed.
      for (const event of events) if (!announced.includes(event)) this.feed.announce(event);
      announced = events;
      if (unreadable.length > 0) for (const [kind, key] of pairsOf(unreadable)) this.unreadable.report(kind, key);
      // Wait even if this attempt changed nothing. An earlier attempt may have made the change without replicating it.
      if (isDurable) await master.replication?.waitForReplicas(this.keys.prefix(shard), budget);
      return result;
    });
  }
}
