import { Budget } from '../../application/budget.js';
import { reasonOf, storeUnavailable } from '../../application/errors.js';
import type { Logger } from '../../application/ports/logger.js';
import type { Metrics } from '../../application/ports/metrics.js';
import { formatAddress, type Address, type Command } from './drivers/driver.js';
import { SHARDS } from './keys.js';
import { needsOpening, type LinkOptions } from './link.js';
import { Master } from './master.js';
import type { Topology } from './topology/topology.js';

export type CallMeter = Pick<Metrics, 'storeCall'>;

const MAX_WAITING = 25_000;
const RETRY_PAUSE_MS = 50;
/** Replies that mean "not now", as opposed to "not ever". */
const PASSING = /^(MOVED|ASK|TRYAGAIN|CLUSTERDOWN|LOADING|MASTERDOWN|BUSY|NOREPLICAS|UNBLOCKED)\b|READONLY/;
const REDIRECT = /^(MOVED|ASK) \d+ (.*):(\d+)$/;

/** Takes work to a shard's master, and keeps trying through reconnects and failovers until its budget is spent. */
export class Router {
  readonly topology: Topology;
  private readonly masters = new Map<string, Master>();
  private readonly byShard: (Master | undefined)[] = [];
  private readonly down = new Set<string>();
  private waiting = 0;
  private closed = false;

  constructor(
    openTopology: (onChange: () => void) => Topology,
    private readonly options: LinkOptions & { readonly waitReplicas: number },
    private readonly log: Logger,
    private readonly meter: CallMeter,
  ) {
    this.topology = openTopology(() => this.leaveFormerMasters());
  }

  budget(): Budget {
    return new Budget(this.options.timeoutMs);
  }

  /** `attempt` may run again after a lost reply, but is never started after the budget has run out. */
  run<T>(shard: number, budget: Budget | undefined, attempt: (master: Master) => Promise<T>): Promise<T> {
    if (this.waiting >= MAX_WAITING) return Promise.reject(storeUnavailable('too many commands are waiting'));
    const withinMs = (budget ?? this.budget()).remainingMs();
    if (withinMs === 0) return Promise.reject(storeUnavailable('no answer in time'));

    return new Promise((resolve, reject) => {
      let settled = false;
      let trouble: unknown = 'no answer in time';
      const startedAt = performance.now();
      const settle = (succeeded: boolean): void => {
        if (settled) return;
        this.waiting--;
        this.meter.storeCall(succeeded, (performance.now() - startedAt) / 1000);
        settled = true;
        clearTimeout(timer);
      };
      const giveUp = (): void => {
        settle(false);
        reject(storeUnavailable(trouble));
      };
      const retry = (reason: unknown): void => {
        trouble = reason;
        if (this.closed) giveUp();
        else if (!settled) setTimeout(tryOnce, RETRY_PAUSE_MS);
      };
      const tryOnce = (): void => {
        if (settled) return;
        const master = this.masterOf(shard);
        if (master?.link.state !== 'ready') {
          retry(master?.link.reason ?? this.topology.trouble);
          return;
        }
        attempt(master).then(
          (result) => {
            settle(true);
            resolve(result);
          },
          (error: unknown) => {
            trouble = error;
            if (this.isPassing(error, shard, master)) retry(error);
            else giveUp();
          },
        );
      };
      const timer = setTimeout(giveUp, withinMs);
      this.waiting++;
      tryOnce();
    });
  }

  /** One command on one key. */
  command(shard: number, command: Command, budget?: Budget): Promise<unknown> {
    return this.run(shard, budget, (master) => this.read(master, command));
  }

  /** While a slot migrates, a key that its master does not have is at the destination or nowhere. */
  read<T = unknown>(master: Master, command: Command, decode = (reply: unknown) => reply as T): Promise<T> {
    return master.link.send(command).then(decode, async (error: unknown) => {
      const redirect = redirectOf(error, master);
      if (redirect?.kind !== 'ASK') throw error;
      const destination = this.masterAt(redirect.address);
      if (destination?.link.state !== 'ready') throw error;
      const [, reply] = await Promise.all([destination.link.send(['ASKING']), destination.link.send(command)]).catch(
        () => {
          throw error;
        },
      );
      return decode(reply);
    });
  }

  close(): void {
    this.closed = true;
    this.topology.close();
    for (const master of this.masters.values()) master.link.close('closed');
  }

  private masterOf(shard: number): Master | undefined {
    const known = this.byShard[shard];
    if (known?.link.state === 'ready') return known;
    const address = this.topology.masterOf(shard);
    return (this.byShard[shard] = address && this.masterAt(address));
  }

  private masterAt(address: Address): Master | undefined {
    const name = formatAddress(address);
    if (!this.closed && needsOpening(this.masters.get(name)?.link)) {
      const replicas = { replicas: this.options.waitReplicas, isSettled: (at: Address) => this.topology.isSettled(at) };
      this.masters.set(
        name,
        new Master(address, this.options, replicas, (state, reason) => this.report(name, state, reason)),
      );
    }
    return this.masters.get(name);
  }

  /** Closing the link fails what was waiting on it, so that it is tried at the new master. */
  private leaveFormerMasters(): void {
    this.byShard.length = 0;
    const current = new Set(SHARDS.flatMap((shard) => this.topology.masterOf(shard) ?? []).map(formatAddress));
    for (const [name, master] of this.masters) {
      if (current.has(name)) continue;
      master.link.close('no longer a master');
      this.masters.delete(name);
      this.down.delete(name);
    }
  }

  private isPassing(error: unknown, shard: number, master: Master): boolean {
    const redirect = redirectOf(error, master);
    if (redirect?.kind === 'MOVED') this.topology.moved(shard, redirect.address);
    if (/READONLY|with replica instances/.test(reasonOf(error))) master.link.close('the server is a replica');
    return master.link.state === 'closed' || PASSING.test(reasonOf(error));
  }

  private report(name: string, state: 'ready' | 'closed', reason: string): void {
    if (state === 'ready') {
      this.down.delete(name);
      this.log.info({ address: name }, 'Connected to Redis');
    } else if (!this.closed && !this.down.has(name)) {
      this.down.add(name);
      this.log.warn({ reason }, 'No connection to Redis');
    }
  }
}

function redirectOf(error: unknown, from: Master): { kind: string; address: Address } | undefined {
  const [, kind, host = '', port] = REDIRECT.exec(reasonOf(error)) ?? [];
  return kind === undefined
    ? undefined
    : { kind, address: { host: host || from.link.address.host, port: Number(port) } };
}
