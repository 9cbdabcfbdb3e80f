import type { EndCode } from './ending.js';

/** What the pages tell a user whose session has ended. */
export const END_EXPLANATIONS: Readonly<Record<EndCode, string>> = {
  LOGOUT: 'You have signed out.',
  IDLE_TIMEOUT: 'Your session ended because it was idle for too long.',
  ABSOLUTE_TIMEOUT: 'Your session reached its maximum age.',
  FORCE_LOGOUT: 'Your session was ended by an administrator, or from another of your devices.',
  SESSION_LIMIT: 'Your session ended because you signed in on too many devices.',
  REPLACED: 'Your session was replaced by a new sign-in in this browser.',
  IP_MISMATCH: 'Your session ended because it was used from another network address.',
  USER_AGENT_MISMATCH: 'Your session ended because it was used from another browser.',
  TOKEN_REUSE: 'Your session ended because an old copy of it was used, which can mean that it was stolen.',
};
