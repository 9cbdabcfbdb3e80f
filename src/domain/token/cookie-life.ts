import { deadlineOf, type Activity } from '../session/lifetime.js';
import type { Session } from '../session/session.js';

/**
 * How long a cookie lasts: until the idle deadline, until the absolute deadline, until the browser closes, or for a
 * fixed number of milliseconds.
 */
export type CookieLife = 'idle' | 'absolute' | 'browser' | number;

type Timeouts = Pick<Session, 'asOf' | 'refreshedAt' | 'idleTimeoutMs' | 'absoluteAt' | 'authentication'>;

/** Browsers cap a cookie's lifetime at 400 days. */
export const LONGEST_COOKIE_MS = 400 * 86_400_000;
const REPEAT_AFTER_MS = 60_000;

/**
 * Returns the lifetime in milliseconds of a cookie issued at `asOf`, rounded up to a whole second. Returns 0 if the
 * cookie has no expiry.
 */
export function cookieLifeMs(session: Timeouts, configured: CookieLife): number {
  const life = lifeFor(session, configured);
  if (life === 'browser') return 0;
  const until = { idle: session.refreshedAt + session.idleTimeoutMs, absolute: session.absoluteAt };
  const ms = typeof life === 'number' ? life : until[life] - session.asOf;
  return Math.ceil(Math.min(ms, LONGEST_COOKIE_MS) / 1000) * 1000;
}

/** Returns the lifetime of the cookie that the response should set, or undefined if no new cookie is needed. */
export function cookieRenewalMs(before: Session, activity: Activity, configured: CookieLife): number | undefined {
  const life = lifeFor(before, configured);
  if (life === 'browser') return undefined;
  const session = activity.refresh ? { ...before, refreshedAt: before.asOf } : before;
  // Resend the cookie periodically. The response with the last one may have been lost, and that must not sign out an
  // active user.
  const isRepeatDue = activity.use && session.asOf - session.usedAt >= REPEAT_AFTER_MS;
  const expiresBeforeSession = deadlineOf(session).at > session.cookieUntil;
  // A cookie with a fixed lifetime below the idle timeout always expires before the session. It is renewed only after
  // half of its lifetime, to avoid a write on every request.
  const canWait = typeof life === 'number' && !activity.refresh && session.cookieUntil - session.asOf > life / 2;
  return isRepeatDue || (expiresBeforeSession && !canWait) ? cookieLifeMs(session, life) : undefined;
}

/**
 * Returns the cookie lifetime to use when a socket connects. Socket frames cannot renew a cookie, so a user who is
 * active only on the socket needs one that lasts until the absolute deadline.
 */
export function socketCookieMs(session: Session, life: CookieLife): number | undefined {
  return lifeFor(session, life) === 'browser' ? undefined : cookieLifeMs(session, 'absolute');
}

export function cookieMaxAgeSeconds(session: Session, life: CookieLife): number | undefined {
  if (lifeFor(session, life) === 'browser') return undefined;
  return Math.max(1, Math.ceil((session.cookieUntil - session.asOf) / 1000));
}

/**
 * Returns the Max-Age of a cookie that holds several accounts. The other accounts' deadlines are not known, so the
 * cookie lasts as long as any session can.
 */
export function sharedCookieMaxAgeSeconds(life: CookieLife, absoluteTimeoutMs: number): number | undefined {
  return life === 'browser' ? undefined : Math.ceil(Math.min(absoluteTimeoutMs, LONGEST_COOKIE_MS) / 1000);
}

/** The cookie of a remembered session lasts as long as the session, whatever the setting is. */
function lifeFor({ authentication }: Timeouts, configured: CookieLife): CookieLife {
  return authentication?.isRemembered ? 'absolute' : configured;
}
