import type { User } from '../../domain/login/user.js';
import type { DismissalCode } from '../../domain/messaging/socket-limits.js';
import { hasSameRoles } from '../../domain/session/role-change.js';
import type { Session } from '../../domain/session/session.js';
import type { BusMessage } from '../ports/storage/message-bus.js';
import type { Principal } from './authenticate-socket.js';

/** What other parts of a node may do with a socket's subscriptions. A `name` is a destination in its usual spelling. */
export interface SocketSubscriptions {
  names(): string[];
  /** Sends a message to this socket alone. Returns whether it had a subscription for it, or needed none. */
  deliver(name: string, message: BusMessage, needsNoSubscription: boolean): boolean;
  endAllTo(name: string): void;
  /** Applies the rules and the hooks to the user's new roles. The hooks' replies are not sent again. */
  checkAgain(): void;
}

/** An authenticated socket on this node, independent of its protocol. */
export interface AuthenticatedSocket extends Principal {
  readonly connectionId: string;
  user: User;
  readonly subscriptions: SocketSubscriptions;
  /** Sends the reason to the client, closes the socket, and removes it from the ConnectionMonitor. */
  dismiss(code: DismissalCode | 'STORE_UNAVAILABLE'): void;
}

/**
 * Gives the socket its session's current roles. Returns false if the session no longer belongs to the socket's user,
 * because another program that shares the store has signed in a different user under the same session ID.
 */
export function followSession(socket: AuthenticatedSocket, { user }: Session): boolean {
  if (user?.userId !== socket.user.userId) return false;
  if (hasSameRoles(user.roles, socket.user.roles)) return true;
  socket.user = user;
  socket.subscriptions.checkAgain();
  return true;
}
