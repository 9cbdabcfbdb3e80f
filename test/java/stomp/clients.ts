// Drives Spring's WebSocketStompClient in one JVM, which holds the sockets of all tests.
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { launch } from '../../support/machine.js';
import { classPathOf } from '../../support/maven.js';
import { SOCKET_PATH } from '../../support/sockets.js';
import { until } from '../../support/wait.js';

const FIXTURE = new URL('../../fixtures/spring-stomp/', import.meta.url);

/** The transports, each with its description. */
export const TRANSPORTS = {
  plain: 'a plain WebSocket',
  websocket: "SockJS's websocket transport",
  'xhr-streaming': "SockJS's xhr-streaming transport",
  'xhr-polling': "SockJS's xhr-polling transport",
};

export async function startClients() {
  const classPath = await classPathOf(new URL('pom.xml', FIXTURE));
  const source = fileURLToPath(new URL('Clients.java', FIXTURE));
  const jvm = launch('java', ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC', '-cp', classPath, source]);
  const sockets = [];
  createInterface({ input: jvm.child.stdout }).on('line', (line) => {
    if (!line.startsWith('{')) return;
    const { socket, ...event } = JSON.parse(line);
    sockets[socket].events.push(event);
  });
  await until(() => jvm.child.exitCode !== null || jvm.stdout.includes('ready'), 'the JVM to start', 120_000);
  if (jvm.child.exitCode !== null) throw new Error(jvm.output);

  return {
    /** Resolves once the socket is connected or closed. `headers` go in CONNECT, and `httpHeaders` in the handshake. */
    connect: async (app, transport, headers, httpHeaders = {}) => {
      const id = sockets.length;
      const socket = new Socket((command) => jvm.child.stdin.write(`${JSON.stringify({ socket: id, ...command })}\n`));
      sockets.push(socket);
      const url = (transport === 'plain' ? app.url.replace('http', 'ws') : app.url) + SOCKET_PATH;
      await socket.connect({ url, transport, headers, httpHeaders });
      return socket;
    },
    stop: () => jvm.stop(),
  };
}

class Socket {
  events = [];
  #receipts = 0;
  #run;

  constructor(run) {
    this.#run = run;
  }

  /** Returns the events of these types that Clients.java has reported so far. */
  all(...types) {
    return this.events.filter(({ type }) => types.includes(type));
  }

  /** Waits for an event of one of these types, and returns the first. */
  first(...types) {
    return this.#until(() => this.all(...types)[0], types.join(' or '));
  }

  /** Waits until the subscription to this destination has `count` messages, and returns all that it has. */
  messages(destination, count = 1) {
    return this.#until(() => {
      const messages = this.all('message').filter(({ subscribed }) => subscribed === destination);
      return messages.length >= count && messages;
    }, `${count} messages on ${destination}`);
  }

  connect(options) {
    this.#run({ action: 'connect', ...options });
    return this.first('connected', 'closed');
  }

  subscribe(destination) {
    return this.#confirmed('subscribe', { destination });
  }

  send(destination, body, headers) {
    return this.#confirmed('send', { destination, ...headers }, body);
  }

  stop() {
    this.#run({ action: 'disconnect', headers: {} });
    return this.first('closed');
  }

  /** Sends a frame that asks for a receipt. Returns 'receipt', or the body of the ERROR frame that comes instead. */
  #confirmed(action, headers, body) {
    const receipt = `r${++this.#receipts}`;
    this.#run({ action, headers: { ...headers, receipt }, body });
    return this.#until(() => {
      if (this.all('receipt').some((event) => event.receipt === receipt)) return 'receipt';
      return this.all('error').find((event) => event.headers['receipt-id'] === receipt)?.body;
    }, `an answer to ${receipt}`);
  }

  /** The failure lists the events, because Spring reports its exceptions only there. */
  #until(ask, what) {
    return until(ask, what).catch(({ message }) => {
      throw new Error(`${message}, after ${JSON.stringify(this.events)}`);
    });
  }
}
