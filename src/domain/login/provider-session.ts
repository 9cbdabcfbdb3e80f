// Rules about the user's session at an OpenID provider.
import type { Authentication } from './authentication.js';

/** How far the provider's clock may differ from ours. */
export const CLOCK_TOLERANCE_MS = 30_000;
/** How long a user may take at the provider. */
export const FLOW_LIFE_MS = 10 * 60_000;
/** How long after it was issued a logout token is accepted. */
export const LOGOUT_TOKEN_LIFE_MS = 10 * 60_000;

/** What a verified logout token says. It has a `sub`, a `sid` or both. */
export interface LogoutNotice {
  /** The same for every delivery of one token. */
  readonly id: string;
  readonly issuedAt: number;
  readonly sub: string | undefined;
  readonly sid: string | undefined;
}

/** The age is measured at the start of the flow, so that time spent on a consent page does not count. */
export function meetsMaxAge(authenticatedAt: number, flowStartedAt: number, maxAgeSeconds: number): boolean {
  return authenticatedAt > 0 && authenticatedAt >= flowStartedAt - maxAgeSeconds * 1000 - CLOCK_TOLERANCE_MS;
}

export function isEndedBy({ sub, sid, issuedAt }: LogoutNotice, authentication: Authentication | undefined): boolean {
  const { provider, at = 0 } = authentication ?? {};
  // A token that arrives late must not end a login that came after it. Both times are from the provider's clock.
  if (!provider || at > issuedAt) return false;
  if (sub !== undefined && sub !== provider.sub) return false;
  // A session whose ID token had no `sid` may belong to any of the user's sessions at the provider.
  return sid === undefined || provider.sid === undefined ? sub !== undefined : sid === provider.sid;
}
