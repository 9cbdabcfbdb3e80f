// Converts the `websocket` and `jwt` settings into options for the STOMP and JWT adapters.
import type { JwtOptions } from '../../../adapters/jwt/jose-verifier.js';
import type { EndpointOptions } from '../../../adapters/stomp/server/endpoint.js';
import type { SocketLimits } from '../../../adapters/stomp/server/socket-limits.js';
import { ConfigError } from '../../../application/config-error.js';
import type { Settings } from '../schema/schema.js';
import { readNamedFile } from './sessions.js';
import { storeTimeoutOf } from './store.js';

const bytes = (kilobytes: number): number => Math.ceil(kilobytes * 1024);
const ms = (seconds: number): number => Math.ceil(seconds * 1000);

/** SockJS encodes frames as JSON, where one control character becomes six characters (`\u0000`). */
const JSON_GROWTH = 6;

export function socketLimitsOf(settings: Settings): SocketLimits {
  const { message, session, heartbeat, rateLimit } = settings.websocket;
  return {
    maxFrameBytes: bytes(message.maxSizeKb),
    maxBufferedBytes: bytes(message.bufferSizeKb),
    maxSubscriptions: session.maxSubscriptions,
    sendBufferBytes: bytes(message.sendBufferSizeKb),
    totalSendBufferBytes: bytes(message.totalSendBufferKb),
    sendTimeLimitMs: ms(message.sendTimeLimitSeconds),
    handshakeTimeoutMs: ms(session.handshakeTimeoutSeconds),
    firstMessageTimeoutMs: ms(session.firstMessageTimeoutSeconds),
    idleTimeoutMs: ms(session.idleTimeoutMinutes * 60),
    heartbeatMs: ms(heartbeat.intervalSeconds),
    heartbeatTimeoutMs: ms(heartbeat.timeoutSeconds),
    maxMessagesPerMinute: rateLimit.maxMessagesPerMinute,
    onRateExceeded: rateLimit.onExceeded,
    hookTimeoutMs: ms(session.hookTimeoutSeconds),
    storeTimeoutMs: storeTimeoutOf(settings),
  };
}

export function endpointOptionsOf(settings: Settings): EndpointOptions {
  const { path, sockjs } = settings.websocket;
  const { maxFrameBytes, maxBufferedBytes, handshakeTimeoutMs } = socketLimitsOf(settings);
  const sockJs = {
    streamLimitBytes: bytes(sockjs.streamLimitKb),
    maxQueuedMessages: sockjs.messageCacheSize,
    disconnectDelayMs: ms(sockjs.disconnectDelaySeconds),
  };
  const maxPayloadBytes = Math.max(maxBufferedBytes, sockjs.enabled ? maxFrameBytes * JSON_GROWTH : 0);
  return { path, maxPayloadBytes, handshakeTimeoutMs, sockJs: sockjs.enabled ? sockJs : undefined };
}

/** Returns undefined if no verification key is configured. */
export function jwtOptionsOf({ jwt }: Settings): JwtOptions | undefined {
  if ((jwt.secret ?? jwt.publicKeyFile ?? jwt.jwksUrl) === undefined) return undefined;
  if (jwt.audienceClaim !== 'aud' && jwt.audience === undefined) {
    throw new ConfigError(
      `jwt.audience-claim is ${jwt.audienceClaim}, so jwt.audience must be set to the value that it must hold`,
    );
  }
  return { ...jwt, publicKey: readNamedFile('jwt.public-key-file', jwt.publicKeyFile) };
}
