/** The limits that apply to one socket. */
export interface SocketLimits {
  readonly maxFrameBytes: number;
  readonly maxBufferedBytes: number;
  readonly maxSubscriptions: number;
  readonly sendBufferBytes: number;
  /** The most unsent output that all sockets on this node may hold together. */
  readonly totalSendBufferBytes: number;
  readonly sendTimeLimitMs: number;
  readonly handshakeTimeoutMs: number;
  readonly firstMessageTimeoutMs: number;
  readonly idleTimeoutMs: number;
  /** 0 disables STOMP heartbeats. */
  readonly heartbeatMs: number;
  readonly heartbeatTimeoutMs: number;
  readonly maxMessagesPerMinute: number;
  readonly onRateExceeded: 'drop' | 'close' | 'notify';
  readonly hookTimeoutMs: number;
  readonly storeTimeoutMs: number;
}
