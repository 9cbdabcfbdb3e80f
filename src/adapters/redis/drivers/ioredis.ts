import type { Socket } from 'node:net';
import { Command, Redis } from 'ioredis';
import type { Driver } from './driver.js';

/**
 * A larger batch of commands is written in parts. Redis can then work on one part while this node reads the requests
 * for the next.
 */
const MAX_BATCHED = 24;
const AS_TEXT = { replyEncoding: 'utf8' } as const;

export const ioredisDriver: Driver = ({ host, port }, { tls, family, connectTimeoutMs }, events) => {
  const client = new Redis({
    host,
    port,
    family,
    tls,
    connectTimeout: connectTimeoutMs,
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
  // ioredis handles only a socket's first error. A TLS socket can report another as it closes, which would end the process.
  const ignoreLaterErrors = (): void => void (client.stream as Socket | undefined)?.on('error', () => undefined);
  client.on('error', (error) => {
    ignoreLaterErrors();
    events.closed(error);
  });
  client.on('end', () => events.closed('the connection was closed'));
  client.on('messageBuffer', (channel, payload) => events.message(channel.toString(), payload));

  let batched = 0;
  let text = '';
  /** ioredis writes a command to this in place of the socket, as it does in a pipeline. One long write is cheaper. */
  const collector = { write: (command: string) => void (text += command) } as unknown as Socket;
  const writeText = (): void => {
    if (text !== '') client.stream.write(text);
    text = '';
  };
  const uncork = (): void => {
    writeText();
    client.stream.uncork();
  };
  const flush = (): void => {
    batched = 0;
    uncork();
  };
  const batchWrites = (): void => {
    if (batched === 0) setImmediate(flush);
    else if (batched % MAX_BATCHED === 0) uncork();
    if (batched++ % MAX_BATCHED === 0) client.stream.cork();
  };
  /** Returns the client for a command that it writes itself. Replies are matched by order, so earlier ones go first. */
  const afterText = (): Redis => {
    writeText();
    return client;
  };

  return {
    open: () => client.connect(),
    send: (command) => {
      batchWrites();
      const args = command.slice(1);
      if (args.some((arg) => typeof arg !== 'string')) return afterText().call(command[0], args);
      // Set the arguments directly. The constructor would flatten and convert them, which strings do not need and which
      // would slow down every validation.
      const plain = new Command(command[0], [], AS_TEXT);
      plain.args = args;
      return client.sendCommand(plain, collector) as Promise<unknown>;
    },
    sendForBytes: (command) => {
      batchWrites();
      return afterText().callBuffer(command[0], command.slice(1));
    },
    subscribe: (channel) => afterText().subscribe(channel),
    unsubscribe: (channel) => afterText().unsubscribe(channel),
    destroy: () => {
      ignoreLaterErrors();
      writeText();
      client.disconnect();
    },
  };
};
