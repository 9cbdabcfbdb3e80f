import { setTimeout as pause } from 'node:timers/promises';
import { reasonOf } from '../../application/errors.js';
import type { OwnedBackend } from '../../application/ports/storage/storage-backend.js';
import type { Logger } from '../../application/ports/telemetry/logger.js';
import { loadLibrary, startClient, type ClusterClient, type Library } from './client.js';
import { hazelcastBackend, type RecordMap, type WithMap } from './hazelcast-backend.js';
import { SAFE_MEMBER_COUNT, type HazelcastOptions } from './options.js';
import { INDEXES, MAP_NAME } from './records.js';
import { withinTime } from './time-limit.js';

const RECONNECT_PAUSE_MS = 250;

/**
 * Waits up to `timeoutMs` for the first attempt to connect, and resolves whether or not it succeeds. Until there is a
 * connection, calls reject at once.
 */
export async function openHazelcastBackend(options: HazelcastOptions, log: Logger): Promise<OwnedBackend> {
  const library = await loadLibrary();
  const connection = new Connection(library, options, log);
  await withinTime(options.timeoutMs, connection.start()).catch(() => undefined);
  return { ...hazelcastBackend(library, connection.withMap), close: () => connection.close() };
}

/** Uses a new client for each attempt, so that a restarted cluster is set up in the same way as a new one. */
class Connection {
  private readonly closing = new AbortController();
  private running: Promise<void> | undefined;
  private starting: Promise<ClusterClient> | undefined;
  private map: RecordMap | undefined;
  private reason = 'the first attempt has not finished';
  private isReportedDown = false;
  private isReportedSmall = false;

  constructor(
    private readonly library: Library,
    private readonly options: HazelcastOptions,
    private readonly log: Logger,
  ) {}

  readonly withMap: WithMap = (work) => {
    if (!this.map) return Promise.reject(new Error(`No connection to Hazelcast: ${this.reason}`));
    const { timeoutMs } = this.options;
    return withinTime(timeoutMs, work(this.map, performance.now() + timeoutMs)).catch((error: unknown) => {
      if (!(error instanceof this.library.HazelcastError)) throw error;
      // The client's messages do not name Hazelcast, and after a failed heartbeat the message is only "null".
      throw new Error(`A Hazelcast call failed with ${error.constructor.name}: ${error.message}`);
    });
  };

  /** Resolves when the first attempt has succeeded or failed. */
  start(): Promise<void> {
    return new Promise((onAttempt) => {
      this.running = this.stayConnected(onAttempt);
    });
  }

  async close(): Promise<void> {
    this.closing.abort();
    this.map = undefined;
    this.reason = 'the store is closed';
    await this.shutDownClient();
    await this.running;
  }

  private async stayConnected(onAttempt: () => void): Promise<void> {
    const { signal } = this.closing;
    while (!signal.aborted) {
      const reason = await this.useClient(onAttempt).then(() => 'the connection to the last member was lost', reasonOf);
      this.reportDown(reason);
      onAttempt();
      await this.shutDownClient();
      await pause(RECONNECT_PAUSE_MS, undefined, { signal }).catch(() => undefined);
    }
  }

  /** Resolves when the connection has been lost, and rejects if it could not be made. */
  private async useClient(onConnected: () => void): Promise<void> {
    this.starting = startClient(this.library, this.options, (detail) => {
      this.log.debug({ detail }, 'Hazelcast client');
    });
    const cluster = await this.starting;
    await cluster.connected;
    const map = await cluster.client.getMap<string, unknown>(MAP_NAME);
    // Adding an index that exists does nothing.
    for (const index of INDEXES) await map.addIndex(index);
    if (this.closing.signal.aborted) return;

    this.map = map;
    this.log.info({}, this.isReportedDown ? 'Hazelcast connection restored' : 'Connected to Hazelcast');
    this.isReportedDown = false;
    const checkSize = (): void => {
      this.reportSize(cluster.dataMemberCount());
    };
    cluster.client.getCluster().addMembershipListener({ memberAdded: checkSize, memberRemoved: checkSize });
    checkSize();
    onConnected();
    await cluster.ended;
  }

  private async shutDownClient(): Promise<void> {
    await this.starting?.then(({ client }) => client.shutdown()).catch(() => undefined);
  }

  private reportDown(reason: string): void {
    this.map = undefined;
    if (this.closing.signal.aborted) return;
    this.reason = reason;
    if (!this.isReportedDown) this.log.warn({ reason }, 'No connection to Hazelcast');
    this.isReportedDown = true;
  }

  private reportSize(dataMembers: number): void {
    const isSmall = dataMembers < SAFE_MEMBER_COUNT;
    if (isSmall && !this.isReportedSmall) {
      this.log.warn({ dataMembers }, 'Hazelcast has fewer than three data members, so a failure can lose sessions');
    }
    this.isReportedSmall = isSmall;
  }
}
