import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/**
 * A TCP proxy to a loopback port. Set `delayMs` to delay the data, set `isSilent` to drop all data, or call `cut` to
 * close the connections. `hold` keeps all data back, and returns a function that delivers it.
 */
export async function startLinkProxy(targetPort) {
  const sockets = new Set();
  let held;
  const relay = (from, to) => {
    let queue = Promise.resolve();
    sockets.add(from.setNoDelay());
    from.on('error', () => undefined).on('close', () => (sockets.delete(from), to.destroy()));
    from.on('data', (data) => {
      // Once a stream has lost bytes, drop the rest too, because TCP never delivers data after a gap.
      if ((from.hasLost ||= proxy.isSilent)) return;
      const due = proxy.delayMs > 0 && new Promise((resolve) => setTimeout(resolve, proxy.delayMs));
      queue = queue
        .then(() => due)
        .then(() => held)
        .then(() => to.write(data));
    });
  };
  const server = createServer((client) => {
    const upstream = connect(targetPort, '127.0.0.1');
    relay(client, upstream);
    relay(upstream, client);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const proxy = {
    port: server.address().port,
    delayMs: 0,
    isSilent: false,
    hold: () => {
      let release;
      held = new Promise((resolve) => (release = resolve));
      return release;
    },
    cut: () => sockets.forEach((socket) => socket.destroy()),
    stop: () => (server.close(), proxy.cut()),
  };
  return proxy;
}
