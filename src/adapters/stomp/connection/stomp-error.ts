import { INTERNAL_ERROR, SessiondError } from '../../../application/errors.js';
import { MessageRefused } from '../../../application/sockets/broker.js';
import { UnsupportedVersion } from '../codec/connect-frame.js';
import { ProtocolError } from '../codec/frame.js';
import { CLOSE } from '../transport/socket-transport.js';
import type { FrameWriter } from './frame-writer.js';

export interface StompError {
  readonly code: string;
  readonly message: string;
  readonly retryAfter?: number | undefined;
  readonly closeCode: number;
  /** True if the frame was neither malformed nor forbidden, so a connected socket may stay open. */
  readonly isTransient: boolean;
  /** True if the cause belongs in the server's log. */
  readonly isServerFault: boolean;
  readonly supportedVersions?: string | undefined;
}

const CLOSE_CODES: Readonly<Record<string, number>> = {
  PROTOCOL_ERROR: CLOSE.protocolError,
  INVALID_REQUEST: CLOSE.protocolError,
  TOO_LARGE: CLOSE.tooLarge,
  STORE_UNAVAILABLE: CLOSE.tryLater,
  USERS_UNAVAILABLE: CLOSE.tryLater,
  OVERLOADED: CLOSE.tryLater,
};

export function toStompError(error: unknown): StompError {
  if (!(error instanceof SessiondError || error instanceof ProtocolError || error instanceof MessageRefused)) {
    return { ...INTERNAL_ERROR, closeCode: CLOSE.internalError, isTransient: true, isServerFault: true };
  }
  const { code, message } = error;
  const closeCode = CLOSE_CODES[code] ?? CLOSE.policy;
  return {
    code,
    message,
    closeCode,
    isTransient: closeCode === CLOSE.tryLater || code === 'RATE_LIMIT_EXCEEDED' || code === 'MESSAGE_REFUSED',
    isServerFault: closeCode === CLOSE.tryLater,
    retryAfter: error instanceof SessiondError ? error.retryAfterSeconds : undefined,
    supportedVersions: error instanceof UnsupportedVersion ? error.supported : undefined,
  };
}

export function sendError(writer: FrameWriter, stompError: StompError, receiptId: string | undefined): void {
  const { code, message, retryAfter, supportedVersions: version } = stompError;
  const headers = { message, version, 'receipt-id': receiptId, 'content-type': 'application/json' };
  const body = JSON.stringify({ type: 'ERROR', code, message, retryAfter });
  writer.sendFrame('ERROR', Object.entries(headers), Buffer.from(body));
}
