import type { Authentication } from '../../../domain/login/authentication.js';
import type { User } from '../../../domain/login/user.js';
import type { Attributes } from '../../../domain/session/attributes.js';
import type { EndCause, EndCode } from '../../../domain/session/ending.js';
import type { RoleChange } from '../../../domain/session/role-change.js';
import type { SessionLimit } from '../../../domain/session/session-limit.js';
import type { Client, Session } from '../../../domain/session/session.js';
import type { Secrets } from '../../../domain/token/secrets.js';
import type { Budget } from '../../budget.js';
import type { Credential } from '../../sessions/tokens.js';

export interface NewSession {
  readonly id: string;
  readonly user: User | undefined;
  /**
   * Plain JSON, which the store should return with the session. If it does not, every login counts as old, and changes
   * in the users file or table and logouts at an OpenID provider do not reach the session.
   */
  readonly authentication?: Authentication | undefined;
  readonly client: Client;
  readonly secrets: Secrets;
  readonly idleTimeoutMs: number;
  /** Infinity if the session has no absolute timeout. */
  readonly absoluteTimeoutMs: number;
  /** The lifetime of the first cookie, from which the store sets `cookieUntil`. */
  readonly cookieForMs: number;
  readonly attributes: Attributes;
  readonly limit?: SessionLimit;
  /** Defaults to the current time. */
  readonly createdAt?: number;
  /**
   * The ID of a session of the same user that this one replaces. That session does not count toward the limit, and ends
   * with REPLACED in the same atomic step.
   *
   * If this equals `id`, the existing session is renewed in place. It takes the new user, authentication, client and
   * timeouts, and keeps everything else. A renewal emits no event.
   */
  readonly replaces?: string;
  /** Who is creating the session, if it is not the user. */
  readonly actor?: string;
  /**
   * The ID of the session that `attributes` were copied from. A store that holds attributes which `find` cannot return,
   * such as Java objects shared with Spring, uses this ID to copy those too.
   */
  readonly inheritsFrom?: string;
  /** The token itself, if it is a bare UUID. A store may save it only if it shares sessions with another program. */
  readonly bareToken?: string;
}

/**
 * The result of `create`.
 * - `refused`: the user is at the session limit, and `limit.whenFull` is `refuse`.
 * - `gone`: an earlier attempt created this session and it has since ended, or the session to renew is not live.
 */
export type CreateResult =
  { readonly outcome: 'created'; readonly session: Session } | { readonly outcome: 'refused' | 'gone' };

export type FindResult =
  | { readonly state: 'live'; readonly session: Session; readonly attributes?: Attributes }
  | {
      readonly state: 'ended';
      readonly code: EndCode;
      readonly secrets: Secrets;
      readonly movedTo?: string;
      /**
       * How long ago the session ended. It is read only when `code` is REPLACED. If it is missing, the session is
       * treated as just replaced for as long as the store remembers it.
       */
      readonly endedMsAgo?: number;
    }
  | { readonly state: 'unknown' };

export interface SessionUpdate {
  /** Whether to set `usedAt` to the current time. */
  readonly use: boolean;
  /** Whether to restart the idle timeout. */
  readonly refresh: boolean;
  /** The lifetime of a cookie that is being sent now. It moves `cookieUntil` forward, but never back. */
  readonly cookieForMs?: number;
  readonly idleTimeoutMs?: number;
  /** A compare-and-set: replaces the secrets with `to`, but only if they still equal `from`. */
  readonly secrets?: { readonly from: Secrets; readonly to: Secrets };
}

/** Makes `find` on the ended session return `to` as `movedTo`, for the next `forMs` milliseconds. */
export interface Forward {
  readonly to: string;
  readonly forMs: number;
}

/**
 * Stores individual sessions. An implementation must guarantee the following:
 * - Each method is atomic and safe to retry. Once it resolves, every node sees its effect.
 * - A session that is past its deadline counts as ended, even if no sweep has processed it yet.
 * - While the store is unavailable, each method rejects with STORE_UNAVAILABLE before the budget runs out.
 */
export interface SessionStore {
  /**
   * Applies the user's session limit and adds the session. This is the only method that starts a session. If the limit
   * refuses the session, nothing changes. The session must not be created after the budget has run out.
   *
   * A store without transactions may end the replaced and evicted sessions first, and then fail or be refused. It must
   * still never exceed the limit, and `endUser` must end the session that is being created in place of another.
   */
  create(session: NewSession, budget?: Budget): Promise<CreateResult>;

  /**
   * Looks up a session. An ended session has the state `ended` for as long as the store remembers endings
   * (`session.remember-ended`), and `unknown` after that.
   */
  find(id: string, budget?: Budget, withAttributes?: boolean): Promise<FindResult>;

  /**
   * Imports a session that another program created. It is called when a client presents a bare UUID token that `find`
   * does not know. Returns what `find` would return afterwards.
   */
  adopt?(credential: Credential, budget: Budget, withAttributes?: boolean): Promise<FindResult>;

  /** Updates the session if it is live. Returns what `find` would return afterwards. */
  touch(id: string, touch: SessionUpdate, budget?: Budget): Promise<FindResult>;

  /**
   * Replaces the roles of a live session, and nothing else. If they differ from the old ones, it queues a ROLES_CHANGED
   * audit event in the same atomic step, tells the feed's listeners, and returns `changed`. Without this method, sessiond
   * ends the session instead.
   */
  changeRoles?(id: string, change: RoleChange, budget?: Budget): Promise<'changed' | 'unchanged'>;

  /** Ends a session permanently. Only the call that actually ended the session may return true. */
  end(id: string, cause: EndCause, budget?: Budget, forward?: Forward): Promise<boolean>;
}
