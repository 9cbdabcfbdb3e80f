import type { Duplex } from 'node:stream';
import type { WebSocket } from 'ws';
import type { Packet, SocketTransport, TransportListener } from './socket-transport.js';
import { WriteBatch } from './write-batch.js';

/**
 * A plain WebSocket. Frames that are not valid UTF-8 are sent as binary messages. Messages are written to the stream
 * directly, so that each is framed once for all its subscribers. That is safe because compression is off, and ws then
 * writes its own frames whole and at once.
 */
export class WebSocketTransport implements SocketTransport {
  protected readonly batch = new WriteBatch(this);
  private listener: TransportListener | undefined;
  private pendingPing: Buffer | undefined;
  private isPonging = false;

  constructor(
    protected readonly socket: WebSocket,
    private readonly stream: Duplex,
  ) {}

  get backlogBytes(): number {
    return this.stream.writableLength;
  }

  listen(listener: TransportListener): void {
    this.listener = listener;
    this.stream.on('data', (chunk: Buffer) => listener.activity(chunk.length));
    this.socket
      .on('message', (bytes: Buffer) => this.receive(bytes, listener))
      .on('ping', (data) => {
        this.pendingPing = data;
        this.sendPong();
      })
      // ws closes the socket after an error, with the right code.
      .on('error', ignore)
      .on('close', (code) => listener.closed(`closed by the client with ${code}`));
  }

  send(packet: Packet): boolean {
    this.batch.add(packet.webSocketFrame);
    return true;
  }

  /** Called by the batch. No message may follow a close frame. */
  write(frames: Buffer): void {
    if (!this.isOpen()) return;
    this.stream.write(frames);
    if (this.stream.writableLength > 0) this.listener?.fellBehind();
  }

  ping(): void {
    if (this.isOpen()) this.socket.ping();
  }

  close(code: number, reason: string): void {
    this.batch.flush();
    this.socket.close(code, reason);
  }

  destroy(): void {
    this.socket.terminate();
  }

  protected receive(bytes: Buffer, listener: TransportListener): void {
    listener.received(bytes);
  }

  protected isOpen(): boolean {
    return this.socket.readyState === this.socket.OPEN;
  }

  /** Sends one pong at a time, for the latest ping. Otherwise pongs would accumulate for a client that never reads. */
  private sendPong(): void {
    const data = this.pendingPing;
    if (!data || this.isPonging || !this.isOpen()) return;
    [this.pendingPing, this.isPonging] = [undefined, true];
    this.socket.pong(data, false, () => {
      this.isPonging = false;
      this.sendPong();
    });
  }
}

export function ignore(): void {
  // An empty listener is enough to stop an 'error' event from crashing the process.
}
