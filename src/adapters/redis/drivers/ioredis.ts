import { Redis } from 'ioredis';
import type { Driver } from './driver.js';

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

  let corked = false;
  const gatherWrites = (): void => {
    if (corked) return;
    corked = true;
    client.stream.cork();
    setImmediate(() => {
      corked = false;
      client.stream.uncork();
    });
  };

  return {
    open: () => client.connect(),
    send: ([name, ...args]) => {
      gatherWrites();
      return client.call(name, args);
    },
    subscribe: (channel) => client.subscribe(channel),
    unsubscribe: (channel) => client.unsubscribe(channel),
    destroy: () => client.disconnect(),
  };
};
