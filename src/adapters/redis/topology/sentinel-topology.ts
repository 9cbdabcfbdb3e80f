import { setTimeout as pause } from 'node:timers/promises';
import { formatAddress, type Address } from '../drivers/driver.js';
import { PROBE_INTERVAL_MS } from '../link.js';
import { WatchedTopology } from './topology.js';

const ANSWER_WITHIN_MS = 250;
/** By then every other node has asked the sentinels too, and reads from the old master no more. */
const OTHERS_KNOW_AFTER_MS = PROBE_INTERVAL_MS + 200;

/** Sentinel promotes a replica without telling the old master, which goes on taking writes that will be lost. */
export class SentinelTopology extends WatchedTopology {
  /** Asks afresh. A sentinel that does not answer is passed over, so that losing them all stops no login. */
  override async isSettled(master: Address): Promise<boolean> {
    const isThis = (address: Address | undefined): boolean =>
      !!address && formatAddress(address) === formatAddress(master);
    const timeUp = pause(ANSWER_WITHIN_MS, undefined, { ref: false });
    const ready = [...this.links.values()].filter(({ state }) => state === 'ready');
    const views = await Promise.all(
      ready.map((link) => Promise.race([this.survey(link.connection, link.address).catch(() => undefined), timeUp])),
    );
    for (const view of views) if (view) this.learn(view);
    const isKnownToAll = performance.now() - this.changedAt >= OTHERS_KNOW_AFTER_MS;
    return isKnownToAll && isThis(this.masterOf(0)) && !views.some((view) => isThis(view?.leaving));
  }
}
