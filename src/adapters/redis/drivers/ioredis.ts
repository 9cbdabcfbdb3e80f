import { Redis } from 'ioredis';
import type { Driver } from './driver.js';

/** A longer batch leaves in parts, so that Redis works on one while this node reads the requests for the next. */
const MAX_GATHERED = 16;

export const ioredisDriver: Driver = ({ host, port }, access, events) => {
  const client = new Redis({
    host,
    port,
    username: access.username,
    password: access.password,
    db: access.database,
    tls: access.tls,
    connectTimeout: access.connectTimeoutMs,
    disconnectTimeout: 0,
    protocol: 2,
    lazyConnect: true,
    retryStrategy: null,
    enableOfflineQueue: false,
    autoResendUnfulfilledCommands: false,
    // The ready check needs INFO, which a tight ACL denies.
    enableReadyCheck: false,
    disableClientInfo: true,
    maintNotifications: 'disabled',
  });
  client.on('error', (error) => events.closed(error));
  client.on('end', () => events.closed('the connection was closed'));
  client.on('messageBuffer', (channel, payload) => events.message(channel.toString(), payload));

  let gathered = 0;
  const flush = (): void => {
    gathered = 0;
    client.stream.uncork();
  };
  const gatherWrites = (): void => {
    if (gathered === 0) setImmediate(flush);
    else if (gathered % MAX_GATHERED === 0) client.stream.uncork();
    if (gathered++ % MAX_GATHERED === 0) client.stream.cork();
  };

  return {
    open: () => client.connect(),
    send: (command) => {
      gatherWrites();
      return client.call(command[0], command.slice(1));
    },
    subscribe: (channel) => client.subscribe(channel),
    unsubscribe: (channel) => client.unsubscribe(channel),
    destroy: () => client.disconnect(),
  };
};
