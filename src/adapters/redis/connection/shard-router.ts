import { Budget } from '../../../application/budget.js';
import { reasonOf, storeUnavailable } from '../../../application/errors.js';
import type { Logger } from '../../../application/ports/telemetry/logger.js';
import type { Metrics } from '../../../application/ports/telemetry/metrics.js';
import { formatAddress, type Address, type Command } from '../drivers/driver.js';
import { SHARDS } from '../keys.js';
import { redirectOf } from '../topology/redirect.js';
import type { Topology } from '../topology/topology.js';
import { describeProblem, WRONG_SERVER } from './connection-errors.js';
import { Deadlines } from './deadlines.js';
import { Master } from './master.js';
import {
  addressToTry,
  needsOpening,
  type ConnectionOptions,
  type MonitoredConnection,
} from './monitored-connection.js';

export type CallMeter = Pick<Metrics, 'storeCall'>;

const MAX_WAITING = 25_000;
const RETRY_PAUSE_MS = 50;
/** Error replies for which a retry may succeed. */
const TRANSIENT_ERROR = /^(MOVED|ASK|TRYAGAIN|CLUSTERDOWN|LOADING|MASTERDOWN|BUSY|NOREPLICAS|UNBLOCKED)\b|READONLY/;
const FROM_A_CLUSTER = /^(MOVED|CLUSTERDOWN)\b/;

/** Sends commands to a shard's master. It retries through reconnects and failovers until the time budget runs out. */
export class ShardRouter {
  readonly topology: Topology;
  private readonly masters = new Map<string, Master>();
  private readonly byShard: (Master | undefined)[] = [];
  /** For each master that is down, why its latest connection closed. The entry is removed when a new one is ready. */
  private readonly down = new Map<string, string>();
  private connected: ((connection: MonitoredConnection) => void) | undefined;
  private readonly deadlines = new Deadlines();
  private closed = false;

  constructor(
    openTopology: (onChange: () => void) => Topology,
    private readonly options: ConnectionOptions & { readonly waitReplicas: number },
    private readonly log: Logger,
    private readonly meter: CallMeter,
  ) {
    this.topology = openTopology(() => this.closeFormerMasters());
  }

  /** Calls the listener with each new connection to a master. */
  onConnected(listener: (connection: MonitoredConnection) => void): void {
    this.connected = listener;
  }

  budget(): Budget {
    return new Budget(this.options.timeoutMs);
  }

  /**
   * Runs `attempt` on the shard's master. It may run again after a lost reply, but it is never started after the budget
   * has run out.
   */
  run<T>(shard: number, budget: Budget | undefined, attempt: (master: Master) => Promise<T>): Promise<T> {
    if (this.deadlines.size >= MAX_WAITING) return Promise.reject(storeUnavailable('too many commands are waiting'));
    const withinMs = (budget ?? this.budget()).remainingMs();
    if (withinMs === 0) return Promise.reject(storeUnavailable('no answer in time'));

    return new Promise((resolve, reject) => {
      let settled = false;
      let lastError: unknown = 'no answer in time';
      const startedAt = performance.now();
      const settle = (succeeded: boolean): void => {
        if (settled) return;
        this.meter.storeCall(succeeded, (performance.now() - startedAt) / 1000);
        settled = true;
        this.deadlines.remove(deadline);
      };
      const giveUp = (): void => {
        settle(false);
        reject(storeUnavailable(lastError));
      };
      const retry = (reason: unknown): void => {
        lastError = reason;
        if (this.closed) giveUp();
        else if (!settled) setTimeout(tryOnce, RETRY_PAUSE_MS);
      };
      const tryOnce = (): void => {
        if (settled) return;
        const master = this.masterOf(shard);
        if (master?.connection.state !== 'ready') {
          retry(this.whyUnreachable(shard, master));
          return;
        }
        attempt(master).then(
          (result) => {
            settle(true);
            resolve(result);
          },
          (error: unknown) => {
            const isMisdirected = this.options.mode === 'standalone' && FROM_A_CLUSTER.test(reasonOf(error));
            lastError = isMisdirected ? describeProblem(master.connection.explain(error)) : error;
            if (this.isTransient(error, shard, master)) retry(lastError);
            else giveUp();
          },
        );
      };
      const deadline = this.deadlines.add(startedAt + withinMs, giveUp);
      tryOnce();
    });
  }

  /** Sends one command that uses one key. */
  command(shard: number, command: Command, budget?: Budget): Promise<unknown> {
    return this.run(shard, budget, (master) => this.read(master, command));
  }

  /**
   * Sends a command and follows an ASK redirect. While a slot migrates, a key that is missing on its master is either
   * on the destination node or does not exist.
   */
  read<T = unknown>(master: Master, command: Command, decode = (reply: unknown) => reply as T): Promise<T> {
    return master.connection.send(command).then(decode, async (error: unknown) => {
      const redirect = redirectOf(error);
      if (redirect?.kind !== 'ASK') throw error;
      const destination = this.masterAt(this.topology.locate(redirect.to, master.connection.address));
      if (destination?.connection.state !== 'ready') throw error;
      const [, reply] = await Promise.all([
        destination.connection.send(['ASKING']),
        destination.connection.send(command),
      ]).catch(() => {
        throw error;
      });
      return decode(reply);
    });
  }

  close(): void {
    this.closed = true;
    this.topology.close();
    for (const master of this.masters.values()) master.connection.close('closed');
  }

  /** Returns the shard's master, whose connection may not be ready. Reconnects if the connection has closed. */
  masterOf(shard: number): Master | undefined {
    const known = this.byShard[shard];
    if (known?.connection.state === 'ready') return known;
    const address = this.topology.masterOf(shard);
    return (this.byShard[shard] = address && this.masterAt(address));
  }

  private masterAt(address: Address): Master | undefined {
    const name = formatAddress(address);
    const previous = this.masters.get(name)?.connection;
    if (!this.closed && needsOpening(previous)) {
      const replicas = {
        replicas: this.options.waitReplicas,
        isSafeFromFailover: (at: Address) => this.topology.isSafeFromFailover(at),
      };
      const master: Master = new Master(addressToTry(address, previous), this.options, replicas, () =>
        this.onStateChange(name, master.connection),
      );
      this.masters.set(name, master);
    }
    return this.masters.get(name);
  }

  /**
   * Returns why a shard cannot be reached. During a reconnect, this is the previous connection's error, because the new
   * connection has none yet.
   */
  private whyUnreachable(shard: number, master: Master | undefined): string {
    const address = this.topology.masterOf(shard);
    if (!address || !master) return this.topology.problem;
    return this.down.get(formatAddress(address)) ?? master.connection.reason;
  }

  /**
   * Closes the connections to servers that are no longer masters. Their pending commands then fail, and are retried on
   * the new master.
   */
  private closeFormerMasters(): void {
    this.byShard.length = 0;
    const current = new Set(SHARDS.flatMap((shard) => this.topology.masterOf(shard) ?? []).map(formatAddress));
    for (const [name, master] of this.masters) {
      if (current.has(name)) continue;
      master.connection.close('no longer a master');
      this.masters.delete(name);
      this.down.delete(name);
    }
  }

  private isTransient(error: unknown, shard: number, master: Master): boolean {
    const redirect = redirectOf(error);
    if (redirect?.kind === 'MOVED')
      this.topology.moved(shard, this.topology.locate(redirect.to, master.connection.address));
    if (/READONLY|with replica instances/.test(reasonOf(error))) master.connection.close(WRONG_SERVER.replica);
    return master.connection.state === 'closed' || TRANSIENT_ERROR.test(reasonOf(error));
  }

  private onStateChange(name: string, connection: MonitoredConnection): void {
    if (connection.state === 'ready') {
      this.down.delete(name);
      this.log.info({ address: formatAddress(connection.address) }, 'Connected to Redis');
      this.connected?.(connection);
    } else if (!this.closed) {
      if (!this.down.has(name)) this.log.warn({ reason: connection.reason }, 'No connection to Redis');
      this.down.set(name, connection.reason);
    }
  }
}
