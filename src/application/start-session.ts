import { fitsInSession, NO_ATTRIBUTES, type Attributes } from '../domain/attributes.js';
import { mismatchesOf, type BindingPolicy } from '../domain/binding.js';
import { cookieLifeMs, LONGEST_COOKIE_MS, type CookieLife } from '../domain/cookie-life.js';
import { handoverFor, NO_HANDOVER, type Fixation, type Handover } from '../domain/fixation.js';
import { limitFor, type ConcurrencyPolicy } from '../domain/session-limit.js';
import type { Client, Session, SignedInSession, User } from '../domain/session.js';
import { isUuid } from '../domain/token.js';
import { sessionFull } from './attribute-values.js';
import type { Caller } from './caller.js';
import { SessiondError, storeUnavailable } from './errors.js';
import type { Held, Identify } from './identify.js';
import type { Journal } from './journal.js';
import type { LoginHooks } from './login-hooks.js';
import type { NewSession, SessionStore } from './ports/session-store.js';
import type { RotateSecret } from './rotate-secret.js';
import type { Credential, Tokens } from './tokens.js';

export interface StartPolicy {
  readonly idleTimeoutMs: number;
  readonly absoluteTimeoutMs: number;
  readonly cookieLife: CookieLife;
  readonly concurrency: ConcurrencyPolicy;
  readonly fixation: Fixation;
  readonly binding: BindingPolicy;
}

export interface Contents {
  readonly attributes?: Attributes;
  readonly idleTimeoutMs?: number | undefined;
}

export interface Login extends Contents {
  readonly user: User;
  /** Attributes that were set before the login, with no session yet to hold them. They fare as an anonymous one's. */
  readonly unsaved?: Attributes;
  /** Who signs the user in, if not the user. */
  readonly actor?: string;
}

export interface Started<Kind extends Session = SignedInSession> {
  readonly session: Kind;
  readonly token: string;
  readonly attributes: Attributes;
}

/** Makes sessions. */
export class StartSession {
  constructor(
    private readonly identify: Identify,
    private readonly rotate: RotateSecret,
    private readonly store: SessionStore,
    private readonly tokens: Tokens,
    private readonly hooks: LoginHooks,
    private readonly journal: Journal,
    private readonly policy: StartPolicy,
  ) {}

  /** The steps of a login, in order, once the user has been authenticated. */
  async run(caller: Caller, login: Login): Promise<Started> {
    const { client, budget } = caller;
    const { user, actor, unsaved = NO_ATTRIBUTES } = login;
    await budget.excluding(() => this.hooks.run({ user, client, actor }));

    const old = await this.presentedBy(caller);
    const handover = this.handoverFrom(old, user, client);
    const inherited = handover.attributes ? [...(old?.attributes ?? []), ...unsaved] : [];
    const attributes = new Map([...inherited, ...(login.attributes ?? [])]);
    if (!fitsInSession(attributes)) throw sessionFull();

    const renewed = handover.oldToken === 'renewed' ? old : undefined;
    const { token, id, secretHash } = renewed ? this.rotate.newestCredential(renewed) : this.tokens.issue(user.userId);
    const isOwn = old?.session.user?.userId === user.userId;
    const request: NewSession = {
      ...this.newSession({ token, id: renewed?.session.id ?? id, secretHash }, client, { ...login, attributes }),
      user,
      actor,
      limit: limitFor(user.roles, this.policy.concurrency),
      createdAt: handover.creationTime ? old?.session.createdAt : undefined,
      inheritsFrom: handover.attributes ? old?.session.id : undefined,
      replaces: isOwn ? old.session.id : undefined,
    };
    const session = await this.create(request, caller);

    // Anyone else's session may live in another shard, so it ends in a step of its own.
    if (old && !isOwn) {
      const forMs = Math.min(this.policy.absoluteTimeoutMs, LONGEST_COOKIE_MS);
      const forward = handover.oldToken === 'forwarded' ? { to: session.id, forMs } : undefined;
      // The new session exists. Without its token the user could not even log in again past a limit of one.
      await this.store
        .end(old.session.id, { code: 'REPLACED', client }, budget, forward)
        .catch((error: unknown) => this.journal.failed(error, 'ending the session that a login replaces'));
    }
    this.journal.loggedIn();
    return { session: { ...session, user }, token, attributes };
  }

  async anonymous(caller: Caller, credential: Credential, contents: Contents): Promise<Started<Session>> {
    const request = this.newSession(credential, caller.client, contents);
    return { session: await this.create(request, caller), token: credential.token, attributes: request.attributes };
  }

  private async presentedBy(caller: Caller): Promise<Held | undefined> {
    const found = await this.identify.caller({ ...caller, withAttributes: true });
    if (!found.ok) return undefined;
    if (this.rotate.stepFor(found) !== 'theft') return found;
    await this.rotate.take('theft', found, caller);
    return undefined;
  }

  /** A token that would not be accepted from this client passes nothing on, or a thief could log in to read it. */
  private handoverFrom(old: Held | undefined, user: User, client: Client): Handover {
    const { fixation, binding } = this.policy;
    const isMisplaced =
      old && mismatchesOf(old.session.client, client, binding).some(({ action }) => action !== 'warn');
    if (isMisplaced) return NO_HANDOVER;
    return handoverFor(fixation, old?.session.user?.userId, user.userId);
  }

  private newSession({ token, id, secretHash }: Credential, client: Client, contents: Contents): NewSession {
    const { absoluteTimeoutMs, cookieLife } = this.policy;
    const { attributes = NO_ATTRIBUTES, idleTimeoutMs = this.policy.idleTimeoutMs } = contents;
    const timeouts = { asOf: 0, refreshedAt: 0, idleTimeoutMs, absoluteAt: absoluteTimeoutMs };
    return {
      id,
      client,
      attributes,
      idleTimeoutMs,
      absoluteTimeoutMs,
      user: undefined,
      secrets: { hash: secretHash },
      bareToken: isUuid(token) ? token : undefined,
      cookieForMs: cookieLifeMs(timeouts, cookieLife),
    };
  }

  private async create(request: NewSession, { client, budget }: Caller): Promise<Session> {
    const creation = await this.store.create(request, budget);
    if (creation.outcome === 'created') return creation.session;
    if (creation.outcome === 'gone') throw storeUnavailable('the session ended before its creation was confirmed');
    this.journal.loginFailed(request.user?.userId ?? '', 'SESSION_LIMIT', client);
    throw new SessiondError('SESSION_LIMIT', 'The maximum number of sessions for this user has been reached');
  }
}
