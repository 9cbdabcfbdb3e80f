import type { DismissalCode } from '../../domain/socket-limits.js';
import type { Principal } from './authenticate-socket.js';

/** An authenticated socket on this node, whatever it speaks. */
export interface Member extends Principal {
  readonly connectionId: string;
  /** Tells the client why, closes the socket, and leaves the roster. */
  dismiss(code: DismissalCode | 'STORE_UNAVAILABLE'): void;
}
