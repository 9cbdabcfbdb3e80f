import { Budget } from '../budget.js';
import type { StorageBackend } from '../ports/storage/storage-backend.js';
import type { Storage, StorageOptions } from '../ports/storage/storage.js';
import type { Logger } from '../ports/telemetry/logger.js';
import type { Metrics } from '../ports/telemetry/metrics.js';
import { anonymousWarnings } from '../telemetry/anonymous-warnings.js';
import { UnreadableRecords } from '../telemetry/unreadable-records.js';
import { AuditChunks } from './events/audit-chunks.js';
import { EngineBus } from './events/engine-bus.js';
import { EngineFeed } from './events/engine-feed.js';
import { EngineOutbox } from './events/engine-outbox.js';
import { EnginePresence } from './events/engine-presence.js';
import { IncidentTable } from './events/incident-table.js';
import { Journal } from './events/journal.js';
import { MessageLog } from './events/message-log.js';
import { MessageSlots, SLOT_KIND } from './events/message-slots.js';
import { UserCounts } from './events/user-counts.js';
import { EngineLock } from './limits/engine-lock.js';
import { EngineRateLimiter } from './limits/engine-rate-limiter.js';
import { EngineRegistry } from './limits/engine-registry.js';
import { BackendClient } from './records/backend-client.js';
import { ExpiringValues } from './records/expiring-values.js';
import { AnonymousLimits } from './sessions/anonymous-limits.js';
import { ATTRIBUTE_KIND, AttributeTable } from './sessions/attribute-table.js';
import { CreateSession } from './sessions/create-session.js';
import { EngineAttributes } from './sessions/engine-attributes.js';
import { EngineDirectory } from './sessions/engine-directory.js';
import { EngineStore } from './sessions/engine-store.js';
import { LoginReservations } from './sessions/login-reservations.js';
import { SESSION_KIND } from './sessions/session-record.js';
import { SessionTable } from './sessions/session-table.js';
import { Sweeper } from './sweeper.js';

export interface EngineOptions extends StorageOptions {
  /** The time budget of a call that is given none. */
  readonly timeoutMs: number;
}

const READY_TIMEOUT_MS = 1000;
const CLOSE_TIMEOUT_MS = 500;

/** Provides every storage port on top of a backend. Closing the storage leaves the backend open. */
export function openEngine(
  backend: StorageBackend,
  options: EngineOptions,
  log: Logger,
  meter: Pick<Metrics, 'storeCall' | 'unreadableRecord'>,
): Storage {
  const client = new BackendClient(backend, options.timeoutMs, meter);
  const records = { client, unreadable: new UnreadableRecords(log, meter) };
  const slots = new MessageSlots(records);
  const messages = new MessageLog(client, slots, log);
  const feed = new EngineFeed(messages);
  const registry = new EngineRegistry(records, messages);

  const sessions = new SessionTable(records, options, (event) => {
    // If this fails, the sweep deletes the attributes later.
    if (event.kind === 'ended') attributes.discard(event.sessionId).catch(() => undefined);
    sweeper.wake();
    backlog.wake();
    feed.emit(event);
  });
  const attributes: AttributeTable = new AttributeTable(records, sessions);
  const anonymous = new AnonymousLimits(client, sessions, attributes, options, anonymousWarnings(log));
  const createSession = new CreateSession(
    client,
    sessions,
    attributes,
    new LoginReservations(records, sessions),
    anonymous,
  );

  const [chunks, userCounts] = [new AuditChunks(records), new UserCounts(records)];
  const onEnded = (userIds: string[]): void => registry.announceStale(userIds);
  const journal = new Journal(records, { sessions: sessions.table, chunks, userCounts, onEnded });
  const handlers = { [SESSION_KIND.name]: sessions, [ATTRIBUTE_KIND]: attributes, [SLOT_KIND]: slots };
  const sweeper: Sweeper = new Sweeper(client, journal, new Map(Object.entries(handlers)), () => messages.mayWait());
  const incidents = new IncidentTable(records, options.maxBacklog > 0);
  const backlog: EngineOutbox = new EngineOutbox(client, journal, chunks, incidents, messages, sweeper);

  const tickets = new ExpiringValues<string>(records, 'ticket');
  const markers = new ExpiringValues<true>(records, 'marker');
  return {
    store: new EngineStore(sessions, attributes, createSession),
    attributeStore: new EngineAttributes(sessions, attributes, anonymous),
    directory: new EngineDirectory(client, sessions, journal, userCounts, sweeper),
    expiry: sweeper,
    feed,
    backlog,
    bus: new EngineBus(messages),
    registry,
    presence: new EnginePresence(records),
    lock: new EngineLock(records),
    rateLimiter: new EngineRateLimiter(records),
    ticketStore: {
      put: (ticketHash, sessionId, lifeMs, budget) => tickets.set(ticketHash, sessionId, lifeMs, budget),
      take: (ticketHash, budget) => tickets.take(ticketHash, budget),
    },
    markers: {
      add: (name, lifeMs, budget) => markers.set(name, true, lifeMs, budget),
      has: async (name, budget) => (await markers.get(name, budget)) ?? false,
    },
    health: {
      isReady: () =>
        client.probe(new Budget(READY_TIMEOUT_MS)).then(
          () => true,
          () => false,
        ),
    },
    close: async () => {
      const finish = (): Promise<unknown> => Promise.all([messages.close(), registry.close()]);
      await client.within(new Budget(CLOSE_TIMEOUT_MS), finish).catch(() => undefined);
      client.close();
    },
  };
}
