import type { Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';

/** How many connections are looked at to find one that can go. */
const SEARCH_LENGTH = 64;

const BODY = JSON.stringify({ code: 'OVERLOADED', message: 'This node has as many connections as it may' });
const OVERLOADED = [
  ...['HTTP/1.1 503 Service Unavailable', 'Connection: close', 'Retry-After: 1', 'Content-Type: application/json'],
  ...[`Content-Length: ${BODY.length}`, '', BODY],
].join('\r\n');

/**
 * Caps a server's HTTP connections. Refusing newcomers would hand the server to whoever holds connections longest, so
 * at the cap an old one goes: first one that has never finished its request, and then an idle one.
 */
export class ConnectionLimit {
  /** Oldest first, each with its latest response. */
  private readonly connections = new Map<Socket, ServerResponse | undefined>();

  constructor(
    server: Server,
    private readonly maximum: number,
  ) {
    server.on('connection', (socket: Socket) => {
      if (this.connections.size >= this.maximum && !this.makeRoom()) return turnAway(socket);
      this.connections.set(socket, undefined);
      socket.once('close', () => this.connections.delete(socket));
    });
  }

  noteRequest(response: ServerResponse): void {
    const { socket } = response.req;
    if (this.connections.has(socket)) this.connections.set(socket, response);
  }

  private makeRoom(): boolean {
    let idle: Socket | undefined;
    let looked = 0;
    for (const [socket, response] of this.connections) {
      this.connections.delete(socket);
      // Node takes the parser off a connection that has become a WebSocket, and those have a limit of their own.
      if ((socket as { parser?: unknown }).parser === null) return true;
      if (!response?.req.complete) {
        if (response?.headersSent) socket.destroy();
        else turnAway(socket);
        return true;
      }
      if (response.writableFinished) idle ??= socket;
      this.connections.set(socket, response);
      if (++looked === SEARCH_LENGTH) break;
    }
    return idle !== undefined && this.connections.delete(idle.destroy());
  }
}

function turnAway(socket: Socket): void {
  socket.write(OVERLOADED);
  socket.destroy();
}
