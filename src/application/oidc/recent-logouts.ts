import type { LogoutNotice } from '../../domain/login/provider-session.js';
import type { Budget } from '../budget.js';
import type { RateLimiter } from '../ports/storage/rate-limiter.js';
import { sha256 } from '../sessions/tokens.js';

type Names = Pick<LogoutNotice, 'sub' | 'sid'>;

/** Longer than a callback takes. */
const LIFE_MS = 60_000;

/**
 * Notes when a logout token last named a `sid` or a `sub`, so that a sign-in that is still under way does not miss it.
 * The note is a counter, because the rest of its window tells its age by the store's clock.
 */
export class RecentLogouts {
  constructor(private readonly counters: RateLimiter) {}

  async add({ sub, sid }: Names, budget: Budget): Promise<void> {
    const key = sid === undefined ? keyOf('sub', sub) : keyOf('sid', sid);
    await this.counters.reset(key, budget);
    await this.counters.hit(key, LIFE_MS, budget);
  }

  async hasWithin(ms: number, { sub, sid }: Names, budget: Budget): Promise<boolean> {
    const keys = [keyOf('sub', sub), ...(sid === undefined ? [] : [keyOf('sid', sid)])];
    const windows = await Promise.all(keys.map((key) => this.counters.peek(key, budget)));
    return windows.some(({ count, endsInMs }) => count > 0 && LIFE_MS - endsInMs < ms);
  }
}

function keyOf(claim: keyof Names, value = ''): string {
  return `oidc-logout:${sha256(`${claim}:${value}`)}`;
}
