import { authenticatedAtOf, type Authentication } from '../../domain/login/authentication.js';
import type { User } from '../../domain/login/user.js';
import { fitsInSession, NO_ATTRIBUTES, type Attributes } from '../../domain/session/attributes.js';
import { mismatchesOf, type BindingPolicy } from '../../domain/session/binding.js';
import { migrationFor, NO_MIGRATION, type Fixation, type SessionMigration } from '../../domain/session/fixation.js';
import { hasSameRoles } from '../../domain/session/role-change.js';
import { limitFor, type ConcurrencyPolicy } from '../../domain/session/session-limit.js';
import type { Client, Session, SignedInSession } from '../../domain/session/session.js';
import { cookieLifeMs, LONGEST_COOKIE_MS, type CookieLife } from '../../domain/token/cookie-life.js';
import { isUuid } from '../../domain/token/token.js';
import type { SetRoles } from '../admin/set-roles.js';
import { sessionFull } from '../attributes/attribute-values.js';
import type { Budget } from '../budget.js';
import { SessiondError, storeUnavailable } from '../errors.js';
import type { LoginHooks } from '../login/login-hooks.js';
import type { AttributeStore } from '../ports/storage/attribute-store.js';
import type { NewSession, SessionStore } from '../ports/storage/session-store.js';
import type { SessionReporter } from '../telemetry/session-reporter.js';
import { catchLaterFormat, LaterFormatError } from '../telemetry/unreadable-records.js';
import { UNDELIVERED, type PendingEndings } from './pending-endings.js';
import type { RequestContext } from './request-context.js';
import type { ResolvedSession, ResolveToken } from './resolve-token.js';
import type { RotateSecret } from './rotate-secret.js';
import type { Credential, Tokens } from './tokens.js';

export interface StartPolicy {
  readonly idleTimeoutMs: number;
  readonly absoluteTimeoutMs: number;
  /** Both timeouts of a remembered session. Undefined if remember-me is off. */
  readonly rememberMs: number | undefined;
  readonly cookieLife: CookieLife;
  readonly concurrency: ConcurrencyPolicy;
  readonly fixation: Fixation;
  readonly binding: BindingPolicy;
}

export interface SessionContents {
  readonly attributes?: Attributes;
  readonly idleTimeoutMs?: number | undefined;
}

export interface Login extends SessionContents {
  readonly user: User;
  /** Defaults to a login that a back end, if there is an `actor`, or else the application has just authenticated. */
  readonly authentication?: Authentication | undefined;
  /** The session whose login this one continues under a new ID or new roles, without a new authentication. */
  readonly continues?: Session | undefined;
  readonly remember?: boolean | undefined;
  /**
   * Attributes that were set before the login, when there was no session to store them in. They are kept or dropped by
   * `session.fixation`, like the attributes of an anonymous session.
   */
  readonly unsaved?: Attributes;
  /** Who is signing the user in, if it is not the user. */
  readonly actor?: string;
  /** The new session's credential, if the application has already been told its ID. */
  readonly credential?: Credential;
  /** Overrides `session.fixation` for this login. */
  readonly fixation?: Fixation | undefined;
  /** Chooses all of the new session's attributes. `inherited` is undefined if the login carries none over. */
  readonly chooseAttributes?: (inherited: Attributes | undefined) => Attributes;
}

export interface Started<SessionType extends Session = SignedInSession> {
  readonly session: SessionType;
  readonly token: string;
  readonly attributes: Attributes;
  /** True if the login kept the client's existing session, as it does under `fixation: none`. */
  readonly isRenewal?: boolean;
}

/** How much longer than the login's budget the old session's attributes stay frozen. */
const FREEZE_MARGIN_MS = 1000;
const IMPORTED: Authentication = { method: 'import', at: 0 };

export interface StartServices {
  readonly resolveToken: ResolveToken;
  readonly rotateSecret: RotateSecret;
  readonly store: SessionStore;
  readonly attributeStore: AttributeStore;
  readonly pendingEndings: PendingEndings;
  readonly tokens: Tokens;
  readonly loginHooks: LoginHooks;
  readonly setRoles: SetRoles;
  readonly reporter: SessionReporter;
}

/** Creates signed-in and anonymous sessions. */
export class StartSession {
  private hasWarnedOfTimeout = false;

  constructor(
    private readonly services: StartServices,
    /** A drop-in replaces the policy with one that has its library's defaults. */
    public policy: StartPolicy,
  ) {}

  /** Logs in a user who has already been authenticated. */
  async run(requestContext: RequestContext, login: Login): Promise<Started> {
    await this.runHooks(requestContext, login);
    return this.afterHooks(requestContext, login);
  }

  runHooks({ client, budget }: RequestContext, { user, actor }: Login): Promise<void> {
    return budget.excluding(() => this.services.loginHooks.run({ user, client, actor }));
  }

  async afterHooks(requestContext: RequestContext, login: Login): Promise<Started> {
    const { pendingEndings, attributeStore, rotateSecret, reporter } = this.services;
    const { client, budget } = requestContext;
    const { user } = login;
    await pendingEndings.flushUser(user.userId, budget);
    await rotateSecret.protectOtherAccounts(requestContext);

    const old = await this.findPresentedSession(requestContext);
    const migration = this.chooseMigration(old, login, client);
    const isCopied = old !== undefined && migration.attributes && migration.oldToken !== 'kept';
    let started: Started;
    try {
      const attributes = isCopied ? await this.freezeAndReadAttributes(old, budget) : old?.attributes;
      started = await this.createFor(login, old && { ...old, attributes }, migration, requestContext);
    } catch (error) {
      // If unfreezing fails too, the freeze expires by itself.
      if (isCopied) await attributeStore.freeze?.(old.session.id, 0, budget).catch(() => undefined);
      throw error;
    }

    // An anonymous session or another user's session may be in a different shard, so it is ended in a separate call.
    if (old && old.session.user?.userId !== user.userId)
      await this.endReplaced(old, started.session, migration, requestContext);
    reporter.loggedIn();
    return started;
  }

  /** Queues a new session to be ended. Call this when the response with its token can no longer be sent. */
  abandon({ session, isRenewal }: Started<Session>): void {
    // The client already holds the token of a session that was only renewed.
    if (!isRenewal) this.services.pendingEndings.add(session.id, session.user?.userId, UNDELIVERED);
  }

  /** Logs a warning, only the first time, if an idle timeout is longer than the absolute timeout. */
  checkIdleTimeout(idleTimeoutMs: number): void {
    const { absoluteTimeoutMs } = this.policy;
    if (this.hasWarnedOfTimeout || idleTimeoutMs <= absoluteTimeoutMs) return;
    this.hasWarnedOfTimeout = true;
    this.services.reporter.timeoutCutShort(idleTimeoutMs, absoluteTimeoutMs);
  }

  async anonymous(
    requestContext: RequestContext,
    credential: Credential,
    contents: SessionContents,
  ): Promise<Started<Session>> {
    const request = this.newSession(credential, requestContext.client, contents);
    return {
      session: await this.create(request, requestContext),
      token: credential.token,
      attributes: request.attributes,
    };
  }

  /**
   * Creates the session for another library's session, unless it exists or has already ended. The user signed in
   * earlier, so neither the login hooks nor the session limit apply.
   */
  async imported(
    { client, budget }: RequestContext,
    credential: Credential,
    user: User | undefined,
    contents: SessionContents,
  ): Promise<void> {
    await this.services.store.create(
      { actor: 'import', ...this.newSession(credential, client, contents, user && IMPORTED), user },
      budget,
    );
  }

  private async findPresentedSession(requestContext: RequestContext): Promise<ResolvedSession | undefined> {
    const { resolveToken, rotateSecret } = this.services;
    // A session in a newer format must not block the login, so the login ignores it and copies nothing from it.
    const { tokens, via, client, budget } = requestContext;
    const found = await resolveToken
      .fromRequest({ tokens, via, client, budget, withAttributes: true })
      .catch(catchLaterFormat);
    if (found instanceof LaterFormatError || !found.ok) return undefined;
    if (rotateSecret.stepFor(found) !== 'theft') return found;
    await rotateSecret.applyStep('theft', found, requestContext);
    return undefined;
  }

  /** Blocks further writes and then reads the attributes again, so that the copy includes every acknowledged write. */
  private async freezeAndReadAttributes(
    { session, attributes }: ResolvedSession,
    budget: Budget,
  ): Promise<Attributes | undefined> {
    const { attributeStore, store } = this.services;
    await attributeStore.freeze?.(session.id, budget.remainingMs() + FREEZE_MARGIN_MS, budget);
    const found = await store.find(session.id, budget, true);
    return found.state === 'live' ? found.attributes : attributes;
  }

  private async createFor(
    login: Login,
    old: ResolvedSession | undefined,
    migration: SessionMigration,
    requestContext: RequestContext,
  ): Promise<Started> {
    const { rotateSecret, tokens, pendingEndings, store, setRoles } = this.services;
    const { user, actor, unsaved = NO_ATTRIBUTES } = login;
    const inherited = migration.attributes ? [...(old?.attributes ?? []), ...unsaved] : [];
    const attributes =
      login.chooseAttributes?.(migration.attributes ? old?.attributes : undefined) ??
      new Map([...inherited, ...(login.attributes ?? [])]);
    if (!fitsInSession(attributes)) throw sessionFull();

    const renewed = migration.oldToken === 'kept' ? old : undefined;
    const { token, id, secretHash } = renewed
      ? rotateSecret.newestCredential(renewed)
      : (login.credential ?? tokens.issue(user.userId));
    const credential = { token, id: renewed?.session.id ?? id, secretHash };
    const contents = { attributes, idleTimeoutMs: login.idleTimeoutMs };
    // A renewal has no event. Its roles are changed first, so that the change is audited and reaches the sockets.
    const oldRoles = renewed?.session.user?.roles;
    if (store.changeRoles && oldRoles && !hasSameRoles(oldRoles, user.roles))
      await setRoles.ofSession(credential.id, { userId: user.userId, roles: user.roles, actor: actor ?? 'login' });
    const request: NewSession = {
      actor,
      limit: limitFor(user.roles, this.policy.concurrency),
      createdAt: migration.creationTime ? old?.session.createdAt : undefined,
      inheritsFrom: migration.attributes ? old?.session.id : undefined,
      replaces: old?.session.user?.userId === user.userId ? old.session.id : undefined,
      ...this.newSession(credential, requestContext.client, contents, this.authenticationOf(login)),
      user,
    };
    const session = await this.create(request, requestContext).catch((error: unknown) => {
      // The store may have created the session even though no reply arrived. The client will never get its token, so
      // the session is queued to be ended.
      const mayExist = error instanceof SessiondError && error.code === 'STORE_UNAVAILABLE';
      if (mayExist && !renewed) pendingEndings.add(id, user.userId, UNDELIVERED);
      throw error;
    });
    return { session: { ...session, user }, token, attributes, isRenewal: renewed !== undefined };
  }

  private authenticationOf({ authentication, continues, remember, actor }: Login): Authentication | undefined {
    const given: Authentication | undefined = continues
      ? continues.authentication && { ...continues.authentication, at: authenticatedAtOf(continues) }
      : (authentication ?? { method: actor === undefined ? 'application' : 'back-end' });
    if (!given || !(remember ?? given.isRemembered)) return given;
    if (this.policy.rememberMs !== undefined) return { ...given, isRemembered: true };
    this.services.reporter.warnOnce('A login asked to be remembered, and was not', 'Set session.remember-me.enabled');
    return { ...given, isRemembered: undefined };
  }

  /**
   * Ends the session that the login replaces. It never rejects, because the new session already exists. If the user did
   * not get its token, that session would block further logins under a session limit of one.
   */
  private async endReplaced(
    { session }: ResolvedSession,
    next: Session,
    migration: SessionMigration,
    requestContext: RequestContext,
  ): Promise<void> {
    const { store, pendingEndings, reporter } = this.services;
    const forMs = Math.min(next.absoluteAt - next.loginAt, LONGEST_COOKIE_MS);
    const forward = migration.oldToken === 'forwarded' ? { to: next.id, forMs } : undefined;
    const cause = { code: 'REPLACED', client: requestContext.client } as const;
    await store.end(session.id, cause, requestContext.budget, forward).catch((error: unknown) => {
      reporter.failed(error, 'ending the session that a login replaces');
      pendingEndings.add(session.id, session.user?.userId, cause);
    });
  }

  /**
   * Decides what the new session inherits from the old one. It inherits nothing if the binding check would reject the
   * old token from this client. Otherwise someone with a stolen token could log in to read the session's attributes.
   */
  private chooseMigration(old: ResolvedSession | undefined, login: Login, client: Client): SessionMigration {
    const { user, fixation = this.policy.fixation } = login;
    const { binding } = this.policy;
    const failsBinding =
      old && mismatchesOf(old.session.client, client, binding).some(({ action }) => action !== 'warn');
    if (failsBinding) return NO_MIGRATION;
    return migrationFor(fixation, old?.session.user?.userId, user.userId);
  }

  private newSession(
    { token, id, secretHash }: Credential,
    client: Client,
    contents: SessionContents,
    authentication?: Authentication,
  ): NewSession {
    const { cookieLife } = this.policy;
    const rememberMs = authentication?.isRemembered ? this.policy.rememberMs : undefined;
    const absoluteTimeoutMs = rememberMs ?? this.policy.absoluteTimeoutMs;
    const { attributes = NO_ATTRIBUTES, idleTimeoutMs = rememberMs ?? this.policy.idleTimeoutMs } = contents;
    if (contents.idleTimeoutMs !== undefined && rememberMs === undefined) this.checkIdleTimeout(idleTimeoutMs);
    const timeouts = { asOf: 0, refreshedAt: 0, idleTimeoutMs, absoluteAt: absoluteTimeoutMs, authentication };
    return {
      id,
      authentication,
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

  private async create(request: NewSession, { client, budget }: RequestContext): Promise<Session> {
    const result = await this.services.store.create(request, budget);
    if (result.outcome === 'created') return result.session;
    if (result.outcome === 'gone') throw storeUnavailable('the session ended before its creation was confirmed');
    this.services.reporter.loginFailed(request.user?.userId ?? '', 'SESSION_LIMIT', client);
    throw new SessiondError('SESSION_LIMIT', 'The maximum number of sessions for this user has been reached');
  }
}
