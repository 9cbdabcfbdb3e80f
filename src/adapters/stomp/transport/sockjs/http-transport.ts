import type { Packet, SocketTransport, TransportListener } from '../socket-transport.js';
import { ANOTHER_CONNECTION_FRAME, closeFrame } from './framing.js';
import { PayloadDecoder } from './payload-decoder.js';
import type { Receiver } from './receiver.js';

export interface SockJsLimits {
  readonly streamLimitBytes: number;
  readonly maxQueuedMessages: number;
  readonly disconnectDelayMs: number;
}

/** How long a closing session keeps its last messages, and its socket slot, for the client's next request. */
const CLOSE_FRAME_WAIT_MS = 5000;

/** A SockJS session over HTTP. Frames go out in a series of responses, and come in through POST requests. */
export class SockJsHttpTransport implements SocketTransport {
  readonly decoder = new PayloadDecoder();
  listener: TransportListener | undefined;
  /** Whether a POST is being read. Only one is allowed at a time, which limits memory use and keeps frames in order. */
  isReceiving = false;
  isDestroyed = false;
  private receiver: Receiver | undefined;
  private hasSentOpenFrame = false;
  private queue: string[] = [];
  private queuedBytes = 0;
  private pendingCloseFrame: string | undefined;
  private hasSentCloseFrame = false;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly limits: SockJsLimits,
    private readonly onDestroyed: () => void,
  ) {}

  get backlogBytes(): number {
    return this.queuedBytes + (this.receiver?.response.writableLength ?? 0);
  }

  get isClosing(): boolean {
    return this.pendingCloseFrame !== undefined;
  }

  listen(listener: TransportListener): void {
    this.listener = listener;
  }

  /**
   * Sends further frames on this response, unless the previous one is still open. A response that has ended but is not
   * yet fully written counts as open, so that unread responses cannot accumulate. Once the session has closed, each
   * response gets the close frame.
   */
  attach(receiver: Receiver): void {
    if (this.isDestroyed || this.hasSentCloseFrame) {
      return receiver.send(this.pendingCloseFrame ?? ANOTHER_CONNECTION_FRAME, true);
    }
    if (this.receiver && !this.receiver.response.writableFinished) return receiver.send(ANOTHER_CONNECTION_FRAME, true);
    this.receiver = receiver;
    if (!this.isClosing) clearTimeout(this.timer);
    this.listener?.activity(0);
    receiver.response.once('close', () => this.detach(receiver));
    if (!this.hasSentOpenFrame) receiver.send('o');
    this.hasSentOpenFrame = true;
    this.flush();
  }

  /** SockJS carries only text, so a message with a binary body is dropped. */
  send(packet: Packet): boolean {
    if (!packet.isText || this.isDestroyed) return true;
    if (this.queue.length >= this.limits.maxQueuedMessages) return false;
    this.queue.push(packet.json);
    this.queuedBytes += packet.bytes.length;
    this.flush();
    return true;
  }

  /** Ends the current response. The client then makes a new request, which serves as the pong. */
  ping(): void {
    if (this.receiver?.isOpen) this.receiver.send('h', true);
  }

  close(code: number, reason: string): void {
    this.pendingCloseFrame = closeFrame(code, reason);
    this.endAfter(Math.min(CLOSE_FRAME_WAIT_MS, this.limits.disconnectDelayMs), reason);
    this.flush();
  }

  destroy(reason = 'closed by the server'): void {
    if (this.isDestroyed) return;
    this.isDestroyed = true;
    clearTimeout(this.timer);
    if (!this.receiver?.response.writableFinished) this.receiver?.response.destroy();
    // The session may be kept to repeat its close frame, and must not hold a response or messages meanwhile.
    [this.receiver, this.queue, this.queuedBytes] = [undefined, [], 0];
    this.onDestroyed();
    this.listener?.closed(reason);
    this.listener = undefined;
  }

  private flush(): void {
    const { receiver } = this;
    if (receiver?.isOpen && this.queue.length > 0) {
      receiver.send(`a[${this.queue.join(',')}]`);
      [this.queue, this.queuedBytes] = [[], 0];
    }
    if (!receiver?.isOpen || this.pendingCloseFrame === undefined) return;
    receiver.send(this.pendingCloseFrame, true);
    this.hasSentCloseFrame = true;
    receiver.response.once('finish', () => this.destroy());
  }

  /**
   * Ends the session if the client aborted the response. Frames may have been lost, and aborting is also the only way
   * for a SockJS client to close a session.
   */
  private detach(receiver: Receiver): void {
    if (receiver !== this.receiver || this.isDestroyed) return;
    this.receiver = undefined;
    if (!receiver.response.writableEnded) this.destroy('closed by the client');
    else if (!this.isClosing) this.endAfter(this.limits.disconnectDelayMs, 'the client made no further request');
  }

  private endAfter(ms: number, reason: string): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.destroy(reason), ms);
  }
}
