import { Budget } from '../../../application/budget.js';
import { NotSignedInError } from '../../../application/sessions/resolve-token.js';
import type { AuthenticatedSocket } from '../../../application/sockets/authenticated-socket.js';
import { isFlood, type DismissalCode } from '../../../domain/messaging/socket-limits.js';
import { readConnect } from '../codec/connect-frame.js';
import { FrameDecoder } from '../codec/decoder.js';
import { ProtocolError, type Frame } from '../codec/frame.js';
import type { HandshakeResult } from '../server/handshake.js';
import type { SocketServices } from '../server/socket-services.js';
import { CLOSE, type SocketTransport, type TransportListener } from '../transport/socket-transport.js';
import { ConnectionTimers } from './connection-timers.js';
import { FrameHandler } from './frame-handler.js';
import { FrameWriter, type WriterOwner } from './frame-writer.js';
import { sendError, toStompError } from './stomp-error.js';

/** Manages one socket from open to close. Frames are handled one at a time, in order. */
export class Connection implements TransportListener, WriterOwner {
  private state: 'opening' | 'connected' | 'closed' = 'opening';
  private readonly decoder: FrameDecoder;
  private readonly writer: FrameWriter;
  private readonly timers: ConnectionTimers;
  private frameHandler: FrameHandler | undefined;
  private isReading = false;
  private transportCloseReason: string | undefined;
  private droppedInARow = 0;
  private bytesBeforeAuth = 0;

  constructor(
    readonly transport: SocketTransport,
    private readonly handshakeResult: HandshakeResult,
    private readonly services: SocketServices,
    private readonly onClosed: (connection: Connection) => void,
  ) {
    this.decoder = new FrameDecoder(services.limits.maxFrameBytes);
    this.writer = new FrameWriter(transport, services.limits, services.totalBacklog, this);
    this.timers = new ConnectionTimers(transport, this.writer, services.limits, this);
    this.closeAfter(services.limits.firstMessageTimeoutMs, 'CONNECT_TIMEOUT');
    transport.listen(this);
  }

  received(bytes: Buffer): void {
    if (this.state === 'closed') return;
    this.decoder.push(bytes);
    const overflow = this.overflow();
    if (overflow) this.fail(overflow);
    else if (!this.isReading) void this.read();
  }

  activity(byteCount: number): void {
    this.timers.receivedAt = performance.now();
    if (this.frameHandler) return;
    this.bytesBeforeAuth += byteCount;
    if (!this.services.preAuthLimiter.allows(this, this.bytesBeforeAuth)) this.transport.destroy();
  }

  fellBehind(): void {
    this.writer.watchBacklog();
  }

  /** A client may send frames and disconnect at once, so the frames that have already arrived are still handled. */
  closed(reason: string): void {
    this.transportCloseReason = reason;
    this.writer.stop();
    this.timers.stop();
    this.writer.countBacklog(0);
    if (!this.isReading) this.close(CLOSE.normal, reason);
    if (this.state === 'closed') this.onClosed(this);
    // A handler that never finishes must not keep its user online.
    else if (this.state === 'connected')
      setTimeout(() => this.leave(reason), this.services.limits.hookTimeoutMs).unref();
  }

  close(code: number, reason: string): void {
    if (this.state === 'closed') return;
    this.state = 'closed';
    this.writer.stop();
    this.timers.stop();
    this.leave(reason);
    if (this.transportCloseReason === undefined) this.transport.close(code, reason);
    else this.onClosed(this);
  }

  outputStalled(): void {
    this.timers.schedule();
  }

  private leave(reason: string): void {
    if (!this.frameHandler) return;
    this.frameHandler.socket.subscriptions.close();
    this.services.connectionMonitor.leave(this.frameHandler.socket, reason);
  }

  private async read(): Promise<void> {
    this.isReading = true;
    while (this.state !== 'closed') {
      let frame: Frame | undefined;
      try {
        frame = this.decoder.next();
        if (!frame) break;
        await this.handle(frame);
      } catch (error) {
        this.fail(error, frame);
      }
    }
    this.isReading = false;
    if (this.transportCloseReason !== undefined) this.close(CLOSE.normal, this.transportCloseReason);
  }

  private async handle(frame: Frame): Promise<void> {
    this.timers.frameReceivedAt = performance.now();
    if (!this.frameHandler) return this.connect(frame);
    if (frame.command !== 'DISCONNECT') await this.frameHandler.handle(frame);
    // Check again, because a message held in a transaction counts for more bytes than it did in the input buffer.
    const overflow = this.overflow();
    if (overflow) throw overflow;
    if (frame.command === 'SEND') this.droppedInARow = 0;
    const receipt = frame.headers.get('receipt');
    if (receipt !== undefined) this.writer.sendFrame('RECEIPT', [['receipt-id', receipt]]);
    if (frame.command === 'DISCONNECT') this.close(CLOSE.normal, 'DISCONNECT');
  }

  private async connect(frame: Frame): Promise<void> {
    const { authenticateSocket, connectionMonitor, limits, tokenHeader } = this.services;
    this.closeAfter(limits.handshakeTimeoutMs, 'HANDSHAKE_TIMEOUT');
    const {
      version,
      heartbeatMs,
      credentials = this.handshakeResult.credentials,
    } = readConnect(frame, limits.heartbeatMs, tokenHeader);
    this.writer.version = this.decoder.version = version;

    const budget = new Budget(limits.storeTimeoutMs);
    if (credentials instanceof Error) throw credentials;
    const principal = await authenticateSocket.run(credentials, this.handshakeResult.client, budget);
    if (this.isClosed() || this.isAbandoned()) return;
    this.frameHandler = new FrameHandler(principal, (code) => this.dismiss(code), this.writer, this.services);
    const { socket } = this.frameHandler;
    this.services.preAuthLimiter.forget(this);
    await connectionMonitor.join(socket, budget);
    if (this.isClosed()) return;

    this.sendConnected(socket);
    const expiresInMs = (socket.expiresAt ?? Infinity) - Date.now();
    this.timers.setDeadline(
      { at: performance.now() + expiresInMs, expire: () => this.dismiss('TOKEN_EXPIRED') },
      heartbeatMs,
    );
  }

  private sendConnected({ connectionId, user }: AuthenticatedSocket): void {
    if (this.state !== 'opening') return;
    this.state = 'connected';
    const { heartbeatMs } = this.services.limits;
    const headers = { version: this.writer.version, session: connectionId, 'user-name': user.userId };
    this.writer.sendFrame('CONNECTED', Object.entries({ ...headers, 'heart-beat': `${heartbeatMs},${heartbeatMs}` }));
  }

  private dismiss(code: DismissalCode | 'STORE_UNAVAILABLE'): void {
    if (code === 'STORE_UNAVAILABLE') return this.close(CLOSE.tryLater, code);
    if (this.state === 'closed' || !this.frameHandler) return;
    // A socket can be dismissed before CONNECTED was sent. Send CONNECTED first, because the notice must follow it.
    this.sendConnected(this.frameHandler.socket);
    this.frameHandler.notifyClosing(code);
    this.close(code === 'CONNECTION_LIMIT' ? CLOSE.replaced : CLOSE.policy, code);
  }

  fail(error: unknown, frame?: Frame): void {
    const { socketReporter, limits } = this.services;
    const stompError = toStompError(error);
    const isOverRate = stompError.code === 'RATE_LIMIT_EXCEEDED';
    if (stompError.isServerFault) socketReporter.failed(error, 'a STOMP frame');
    if (this.state === 'closed') return;
    if (this.state === 'opening') socketReporter.connectFailed(this.handshakeResult.client, error);
    else if (error instanceof NotSignedInError) return this.dismiss(error.code);

    const isTooFast =
      isOverRate && (limits.onRateExceeded === 'close' || isFlood(++this.droppedInARow, limits.maxMessagesPerMinute));
    // Clients repeat a SUBSCRIBE only after they reconnect, so its failure closes the socket.
    const staysOpen =
      this.state === 'connected' && stompError.isTransient && !isTooFast && frame?.command !== 'SUBSCRIBE';
    if (staysOpen && limits.onRateExceeded === 'notify') return this.frameHandler?.notifyDropped(stompError, frame);
    sendError(this.writer, stompError, frame?.headers.get('receipt'));
    if (!staysOpen) this.close(stompError.closeCode, stompError.code);
  }

  private overflow(): ProtocolError | undefined {
    const { maxBufferedBytes } = this.services.limits;
    if (this.decoder.bufferedBytes + (this.frameHandler?.heldBytes ?? 0) <= maxBufferedBytes) return undefined;
    return new ProtocolError(`More than ${maxBufferedBytes} bytes are waiting to be handled`, 'TOO_LARGE');
  }

  private closeAfter(ms: number, reason: string): void {
    this.timers.setDeadline({ at: performance.now() + ms, expire: () => this.close(CLOSE.timeout, reason) });
  }

  private isClosed(): boolean {
    return this.state === 'closed';
  }

  /**
   * Returns whether the client has disconnected and left no frames to handle. Such a connection must not be registered,
   * because it could evict a socket that is in use.
   */
  private isAbandoned(): boolean {
    return this.transportCloseReason !== undefined && this.decoder.bufferedBytes === 0;
  }
}
