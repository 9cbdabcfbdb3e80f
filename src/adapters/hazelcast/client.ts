import { setTimeout as pause } from 'node:timers/promises';
import type * as Hazelcast from 'hazelcast-client';
import { ConfigError } from '../../application/config-error.js';
import { reasonOf } from '../../application/errors.js';
import type { HazelcastOptions } from './options.js';

export type Library = typeof Hazelcast;

/** One client, from its first attempt to connect until it loses its last member. It does not reconnect. */
export interface ClusterClient {
  readonly client: Hazelcast.Client;
  /**
   * Resolves when every data member can confirm a backup to the client, or after a bounded wait for those that cannot.
   * Rejects with the reason if no member accepts the client.
   */
  readonly connected: Promise<void>;
  /** Resolves when the client has shut down, for any reason. */
  readonly ended: Promise<void>;
  dataMemberCount(): number;
}

/** This is not public API of the client. */
interface ClientInternals {
  getConnectionManager?(): {
    reconnectToMembers?(): void;
    getConnectionRegistry?(): { getConnection?(member: Hazelcast.UUID): unknown };
  };
  getListenerService?(): { registrations?: Map<string, { connectionRegistrations?: Map<unknown, unknown> }> };
}

export const WRONG_CLUSTER_NAME = 'the cluster name is wrong';

const HEARTBEAT_INTERVAL_MS = 1000;
const MIN_HEARTBEAT_TIMEOUT_MS = 5000;
const MAX_CONNECT_TIMEOUT_MS = 2000;
const MEMBER_POLL_MS = 5;
const FAILED_ATTEMPT = /^Error during initial connection to (?:Member \[)?([^\s\]]+).*?Error: (.*)/;

export async function loadLibrary(): Promise<Library> {
  try {
    return await import('hazelcast-client');
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ERR_MODULE_NOT_FOUND') throw error;
    throw new ConfigError('The Hazelcast store needs the package hazelcast-client. Run: npm install hazelcast-client');
  }
}

function configOf(library: Library, { members, clusterName, timeoutMs }: HazelcastOptions): Hazelcast.ClientConfig {
  return {
    clusterName,
    network: {
      clusterMembers: [...members],
      connectionTimeout: Math.min(timeoutMs, MAX_CONNECT_TIMEOUT_MS),
      redoOperation: false,
    },
    // Only a client that starts asynchronously can be shut down while it connects. It tries each address once.
    connectionStrategy: {
      asyncStart: true,
      reconnectMode: library.ReconnectMode.OFF,
      connectionRetry: { clusterConnectTimeoutMillis: 0 },
    },
    // If the members waited for backups instead, an unconfirmed write would succeed unless they are set to fail it.
    backupAckToClientEnabled: true,
    metrics: { enabled: false },
    properties: {
      'hazelcast.client.operation.fail.on.indeterminate.state': true,
      'hazelcast.client.operation.backup.timeout.millis': timeoutMs,
      'hazelcast.client.invocation.timeout.millis': timeoutMs,
      'hazelcast.client.invocation.retry.pause.millis': 50,
      'hazelcast.client.heartbeat.interval': HEARTBEAT_INTERVAL_MS,
      'hazelcast.client.heartbeat.timeout': Math.max(MIN_HEARTBEAT_TIMEOUT_MS, 2 * timeoutMs),
    },
  };
}

function loggerOf(write: (message: string) => void): Hazelcast.ILogger {
  // The further arguments are left out, because an error object can hold a record.
  const log = (_source: string, message: string): void => {
    write(message);
  };
  const atLevel = (_level: unknown, source: string, message: string): void => {
    log(source, message);
  };
  return { log: atLevel, error: log, warn: log, info: log, debug: log, trace: () => undefined };
}

function dataMembersOf(client: Hazelcast.Client): Hazelcast.Member[] {
  return client.getCluster().getMembers((member) => !member.liteMember);
}

/** A member drops its confirmation of a backup, and never repeats it, unless the client has a listener there. */
function listensTo(client: Hazelcast.Client, member: Hazelcast.Member): boolean {
  const internals = client as ClientInternals;
  const connection = internals.getConnectionManager?.().getConnectionRegistry?.().getConnection?.(member.uuid);
  const listeners = [...(internals.getListenerService?.().registrations?.values() ?? [])];
  return listeners.every(({ connectionRegistrations }) => connectionRegistrations?.has(connection) ?? true);
}

/** Gives up after half of `timeoutMs`, so that a store with an unreachable member still opens in time. */
async function waitForMembers(client: Hazelcast.Client, timeoutMs: number): Promise<void> {
  const giveUpAt = performance.now() + Math.min(timeoutMs / 2, MAX_CONNECT_TIMEOUT_MS);
  while (client.getLifecycleService().isRunning()) {
    if (dataMembersOf(client).every((member) => listensTo(client, member)) || performance.now() >= giveUpAt) return;
    await pause(MEMBER_POLL_MS);
  }
  throw new Error('the connection to the last member was lost');
}

export async function startClient(
  library: Library,
  options: HazelcastOptions,
  debug: (message: string) => void,
): Promise<ClusterClient> {
  // The client reports why an address failed only in its log.
  const failures = new Map<string, string>();
  const customLogger = loggerOf((message) => {
    const [, address, reason] = FAILED_ATTEMPT.exec(message) ?? [];
    if (address && reason) failures.set(address, /cluster name/.test(reason) ? WRONG_CLUSTER_NAME : reason);
    debug(message);
  });

  let onMembers: () => void;
  let onShutdown: () => void;
  const ended = new Promise<void>((resolve) => (onShutdown = resolve));
  const joined = new Promise<void>((resolve, reject) => {
    onMembers = resolve;
    void ended.then(() => {
      const reasons = [...failures].map(([address, reason]) => `${address}: ${reason}`);
      reject(new Error(reasons.join('; ') || 'no member answered'));
    });
  });
  joined.catch((error: unknown) => {
    debug(reasonOf(error));
  });

  const membership: Hazelcast.InitialMembershipListener = {
    init: () => {
      onMembers();
    },
    memberAdded: () => {
      connectToAll();
    },
  };
  const client = await library.Client.newHazelcastClient({
    ...configOf(library, options),
    customLogger,
    lifecycleListeners: [
      (state) => {
        if (state === library.LifecycleState.SHUTDOWN) onShutdown();
      },
    ],
    membershipListeners: [membership],
  });

  // A client that starts asynchronously does not connect to the other members by itself. It needs them all, because
  // the member that holds a backup confirms each write directly.
  const connectToAll = (): void => (client as ClientInternals).getConnectionManager?.().reconnectToMembers?.();
  const timer = setInterval(connectToAll, HEARTBEAT_INTERVAL_MS);
  void ended.then(() => {
    clearInterval(timer);
  });
  const connected = joined.then(() => {
    connectToAll();
    return waitForMembers(client, options.timeoutMs);
  });
  connected.catch(() => undefined);

  return { client, connected, ended, dataMemberCount: () => dataMembersOf(client).length };
}
