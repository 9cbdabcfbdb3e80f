import { END_MESSAGES } from '../session/ending.js';

export const DISMISSAL_REASONS = {
  ...END_MESSAGES,
  NOT_FOUND: 'The session is gone',
  CONNECTION_LIMIT: 'Maximum session limit exceeded. New session connected.',
  TOKEN_EXPIRED: 'The token has expired',
} as const;

/** The reason why the server closes an authenticated socket. */
export type DismissalCode = keyof typeof DISMISSAL_REASONS;

export const MESSAGE_WINDOW_MS = 60_000;
/** A client repeats all its subscriptions when it reconnects, so their limit is well above that of messages. */
export const MIN_HOOK_RUNS_PER_MINUTE = 1000;
const MIN_FLOOD = 100;

/** Returns the sockets that must close to stay within the limit. Pass them oldest first. -1 means no limit. */
export function socketsOverLimit<Socket>(sockets: readonly Socket[], maximum: number): Socket[] {
  return maximum < 0 ? [] : sockets.slice(0, Math.max(0, sockets.length - maximum));
}

/**
 * Returns whether a client keeps sending despite rate-limit errors. A short burst over the limit is tolerated. It is a
 * flood once the messages dropped in a row reach the limit per minute, or MIN_FLOOD if that is higher.
 */
export function isFlood(droppedInARow: number, maxPerMinute: number): boolean {
  return droppedInARow >= Math.max(MIN_FLOOD, maxPerMinute);
}
