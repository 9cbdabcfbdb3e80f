import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/** A TCP link to a port on loopback. Set `delayMs` to slow it, `isSilent` to lose all that it carries, or `cut` it. */
export async function startLinkProxy(targetPort) {
  const sockets = new Set();
  const relay = (from, to) => {
    let queue = Promise.resolve();
    sockets.add(from.setNoDelay());
    from.on('error', () => undefined).on('close', () => (sockets.delete(from), to.destroy()));
    from.on('data', (data) => {
      // A stream that has lost bytes must not go on, as TCP never would.
      if ((from.hasLost ||= proxy.isSilent)) return;
      const due = proxy.delayMs > 0 && new Promise((resolve) => setTimeout(resolve, proxy.delayMs));
      queue = queue.then(() => due).then(() => to.write(data));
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
    cut: () => sockets.forEach((socket) => socket.destroy()),
    stop: () => (server.close(), proxy.cut()),
  };
  return proxy;
}
