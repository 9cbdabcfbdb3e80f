import type { Budget } from '../../../application/budget.js';
import { Tokens } from '../../../application/sessions/tokens.js';
import type { EndCause } from '../../../domain/session/ending.js';
import { isSignedIn, type SignedInSession } from '../../../domain/session/session.js';
import { RedisDirectory } from '../stores/sessions/redis-directory.js';
import { BATCH } from '../stores/sessions/redis-expiry-sweeper.js';
import type { SpringKeys } from './spring-keys.js';
import type { SpringStore } from './spring-store.js';

const BARE_TOKENS = new Tokens('id-only');

/** A directory that, when it ends or scans a user's sessions, includes those that are listed only in Spring's index. */
export class SpringDirectory extends RedisDirectory {
  constructor(
    private readonly spring: SpringKeys,
    private readonly springStore: SpringStore,
    ...rest: ConstructorParameters<typeof RedisDirectory>
  ) {
    super(...rest);
  }

  override async endUser(userId: string, cause: EndCause, except?: string, budget?: Budget): Promise<number> {
    let count = await super.endUser(userId, cause, except, budget);
    const unseen = await this.spring.idsOf(userId, this.router.budget());
    while (unseen.length > 0) {
      const ended = await Promise.all(
        unseen.splice(0, BATCH).map((springId) => this.endUnseen(userId, springId, cause, except)),
      );
      count += ended.filter(Boolean).length;
    }
    return count;
  }

  /** Also adopts and yields the user's sessions that are listed only in Spring's index. */
  override async *scan(userId: string | undefined): AsyncIterable<SignedInSession[]> {
    if (userId === undefined) {
      yield* super.scan(userId);
      return;
    }
    const seen = new Set<string>();
    for await (const page of super.scan(userId)) {
      for (const { id } of page) seen.add(id);
      yield page;
    }
    const unseen = (await this.spring.idsOf(userId, this.router.budget()))
      .map((springId) => BARE_TOKENS.read(springId))
      .filter((credential) => typeof credential === 'object')
      .filter(({ id, token }) => !seen.has(id) && !seen.has(token));
    while (unseen.length > 0) {
      const adopting = unseen.splice(0, BATCH).map((it) => this.springStore.adopt(it, this.router.budget()));
      const sessions = (await Promise.all(adopting)).flatMap((found) => (found.state === 'live' ? found.session : []));
      yield sessions.filter(isSignedIn).filter(({ user }) => user.userId === userId);
    }
  }

  /**
   * Ends a session from Spring's index. The index is trusted even if the hash names no readable user, but not against
   * the security context: a leftover principal name attribute makes Spring index a session under its previous user.
   */
  private async endUnseen(
    userId: string,
    springId: string,
    cause: EndCause,
    except: string | undefined,
  ): Promise<boolean> {
    const credential = BARE_TOKENS.read(springId);
    if (typeof credential !== 'object' || except === credential.id || except === springId) return false;
    const budget = this.router.budget();
    if (this.springStore.identities.belongsToAnother(await this.spring.session(springId, budget), userId)) return false;
    const found = await this.springStore.adopt(credential, budget);
    const hasEnded = found.state === 'live' && (await this.springStore.end(credential.id, cause, budget));
    // Remove the entry, or every later call would process it again. The index has no TTL, and Spring cleans it only on
    // a keyspace event.
    if (hasEnded || found.state === 'unknown') await this.spring.unindex(userId, springId, budget);
    return hasEnded;
  }
}
