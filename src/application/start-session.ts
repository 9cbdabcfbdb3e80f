import type { Attributes } from '../domain/attributes.js';
import { cookieLifeMs, type CookieLife } from '../domain/cookie-life.js';
import { limitFor, type ConcurrencyPolicy } from '../domain/session-limit.js';
import type { Client, Session, SignedInSession, User } from '../domain/session.js';
import type { Budget } from './budget.js';
import type { Caller } from './caller.js';
import { SessiondError, storeUnavailable } from './errors.js';
import type { Identify } from './identify.js';
import type { Journal } from './journal.js';
import type { SessionStore } from './ports/session-store.js';
import type { Tokens } from './tokens.js';

export interface StartPolicy {
  readonly idleTimeoutMs: number;
  readonly absoluteTimeoutMs: number;
  readonly cookieLife: CookieLife;
  readonly concurrency: ConcurrencyPolicy;
}

export interface Login {
  readonly user: User;
  readonly attributes?: Attributes;
  readonly idleTimeoutMs?: number;
  /** Who signs the user in, if not the user. */
  readonly actor?: string;
}

export interface Started {
  readonly session: SignedInSession;
  readonly token: string;
}

/** Gives an authenticated user a session. */
export class StartSession {
  constructor(
    private readonly identify: Identify,
    private readonly store: SessionStore,
    private readonly tokens: Tokens,
    private readonly journal: Journal,
    private readonly policy: StartPolicy,
  ) {}

  async run(caller: Caller, login: Login): Promise<Started> {
    const { client, budget } = caller;
    const held = await this.identify.caller(caller);
    const presented = held.ok ? held.session : undefined;
    const isOwn = presented?.user?.userId === login.user.userId;

    const started = await this.create(login, client, isOwn ? presented : undefined, budget);
    // Anyone else's session may live in another shard, so it ends in a step of its own.
    if (presented && !isOwn) await this.store.end(presented.id, { code: 'REPLACED', client }, budget);
    return started;
  }

  private async create(login: Login, client: Client, replaced: Session | undefined, budget: Budget): Promise<Started> {
    const { user, actor, attributes = new Map<string, string>(), idleTimeoutMs = this.policy.idleTimeoutMs } = login;
    const { absoluteTimeoutMs, cookieLife, concurrency } = this.policy;
    const { token, id, secretHash } = this.tokens.issue(user.userId);
    const cookieForMs = cookieLifeMs(
      { asOf: 0, refreshedAt: 0, idleTimeoutMs, absoluteAt: absoluteTimeoutMs },
      cookieLife,
    );

    const creation = await this.store.create(
      {
        ...{ id, user, client, attributes, actor, idleTimeoutMs, absoluteTimeoutMs, cookieForMs },
        secrets: { hash: secretHash },
        limit: limitFor(user.roles, concurrency),
        replaces: replaced?.id,
      },
      budget,
    );
    if (creation.outcome === 'created') return { session: { ...creation.session, user }, token };
    if (creation.outcome === 'gone') throw storeUnavailable('the session ended before its creation was confirmed');
    this.journal.loginFailed(user.userId, 'SESSION_LIMIT', client);
    throw new SessiondError('SESSION_LIMIT', 'The maximum number of sessions for this user has been reached');
  }
}
