import { encodeFrame } from '../codec/encoder.js';
import type { Headers, Version } from '../codec/frame.js';
import type { SocketLimits } from '../server/socket-limits.js';
import { CLOSE, Packet, type SocketTransport } from '../transport/socket-transport.js';

const HEARTBEAT = new Packet(Buffer.from('\n'));

/** When the node's total send buffer is full, sockets with less unsent output than this are not closed. */
const HARMLESS_BACKLOG_BYTES = 4096;

export interface WriterOwner {
  close(code: number, reason: string): void;
  /** Called when `stallDeadline` has been set, so that a timer can be scheduled for it. */
  outputStalled(): void;
}

/** Writes frames to one socket, and closes the socket if its client reads too slowly. */
export class FrameWriter {
  version: Version = '1.2';
  frameSentAt = performance.now();
  /** When the last frame or heartbeat was sent. */
  sentAt = this.frameSentAt;
  private sentBytes = 0;
  /** This socket's share of `totalBacklog`. */
  private countedBytes = 0;
  /** The first `sentBytes` bytes of output must have left the send buffer by `until`. */
  private stall: { sentBytes: number; until: number } | undefined;
  private stopped = false;

  /** `totalBacklog` is the unsent output of all sockets on this node. */
  constructor(
    private readonly transport: SocketTransport,
    private readonly limits: SocketLimits,
    private readonly totalBacklog: { bytes: number },
    private readonly owner: WriterOwner,
  ) {}

  /** When `closeIfStalled` must next be called. */
  get stallDeadline(): number {
    return this.stall?.until ?? Infinity;
  }

  sendFrame(command: string, headers: Headers, body?: Buffer): void {
    this.send(new Packet(encodeFrame(command, headers, this.version, body)));
  }

  /** Sends the frame that explains a close. It may exceed the send buffer, because no frame follows it. */
  sendLast(command: string, headers: Headers, body: Buffer): void {
    if (!this.stopped) this.transport.send(new Packet(encodeFrame(command, headers, this.version, body)));
  }

  send(packet: Packet): void {
    this.sentAt = this.frameSentAt = performance.now();
    this.write(packet);
  }

  sendHeartbeat(now: number): void {
    this.sentAt = now;
    this.write(HEARTBEAT);
  }

  stop(): void {
    this.stopped = true;
  }

  /**
   * Updates this socket's share of the node's unsent bytes. Pass 0 only after the transport has closed, because a socket
   * that is still closing holds its output.
   */
  countBacklog(bytes = this.transport.backlogBytes): void {
    this.totalBacklog.bytes += bytes - this.countedBytes;
    this.countedBytes = bytes;
  }

  /** Counts the unsent output, and starts its time limit. */
  watchBacklog(): void {
    this.countBacklog();
    if (!this.stall && this.noteStall()) this.owner.outputStalled();
  }

  /** Closes the socket if output from before the send time limit is still unsent. */
  closeIfStalled(): void {
    if (!this.stall) return;
    if (this.sentBytes - this.transport.backlogBytes < this.stall.sentBytes) this.closeSlowReader();
    this.noteStall();
  }

  private write(packet: Packet): void {
    if (this.stopped) return;
    const { backlogBytes } = this.transport;
    this.countBacklog(backlogBytes);
    if (backlogBytes > HARMLESS_BACKLOG_BYTES && this.totalBacklog.bytes > this.limits.totalSendBufferBytes) {
      this.closeSlowReader();
      this.countBacklog(0);
      return this.transport.destroy();
    }
    const overflows = backlogBytes > 0 && backlogBytes + packet.bytes.length > this.limits.sendBufferBytes;
    if (overflows || !this.transport.send(packet)) return this.closeSlowReader();
    this.sentBytes += packet.bytes.length;
    this.watchBacklog();
  }

  private closeSlowReader(): void {
    this.owner.close(CLOSE.tryLater, 'SLOW_READER');
  }

  private noteStall(): boolean {
    const isBehind = this.transport.backlogBytes > 0;
    this.stall = isBehind
      ? { sentBytes: this.sentBytes, until: performance.now() + this.limits.sendTimeLimitMs }
      : undefined;
    return isBehind;
  }
}
