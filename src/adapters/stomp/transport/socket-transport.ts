import { isUtf8 } from 'node:buffer';
import type { ProtocolError } from '../codec/frame.js';
import { quote } from './sockjs/framing.js';
import { webSocketFrame } from './websocket-frame.js';

export const CLOSE = {
  normal: 1000,
  goingAway: 1001,
  protocolError: 1002,
  policy: 1008,
  tooLarge: 1009,
  internalError: 1011,
  tryLater: 1013,
  replaced: 4000,
  timeout: 4001,
} as const;

/** Encoded frames that can be sent to any number of sockets. */
export class Packet {
  readonly isText: boolean;
  #json: string | undefined;
  #webSocketFrame: Buffer | undefined;
  #sockJsFrame: Buffer | undefined;

  constructor(readonly bytes: Buffer) {
    this.isText = isUtf8(bytes);
  }

  /** The frames as a JSON string, which is how SockJS carries them. */
  get json(): string {
    return (this.#json ??= quote(this.bytes.toString()));
  }

  get webSocketFrame(): Buffer {
    return (this.#webSocketFrame ??= webSocketFrame(this.bytes, this.isText));
  }

  /** The WebSocket frame for a SockJS client. */
  get sockJsFrame(): Buffer {
    return (this.#sockJsFrame ??= webSocketFrame(Buffer.from(`a[${this.json}]`), true));
  }
}

export interface TransportListener {
  received(bytes: Buffer): void;
  /** Called on any sign that the client is alive. `byteCount` bytes arrived, which may be only part of a message. */
  activity(byteCount: number): void;
  /** Called when a write that `send` had put off has left a backlog. */
  fellBehind(): void;
  /** Called when the client violates the transport's own protocol. */
  fail(error: ProtocolError): void;
  /** Called when the transport has closed. Nothing more can be received or sent. */
  closed(reason: string): void;
}

/** One client's channel: a WebSocket, or a SockJS session. */
export interface SocketTransport {
  /** How many bytes wait because the client has not read earlier ones. */
  readonly backlogBytes: number;
  listen(listener: TransportListener): void;
  /** Returns false if the transport's queue is full. */
  send(packet: Packet): boolean;
  /** Asks the client to show that it is alive, in a way that does not depend on a timer in the client. */
  ping(): void;
  /** Closes gracefully. Earlier output is still delivered, if the client reads it within a time limit. */
  close(code: number, reason: string): void;
  destroy(): void;
}
