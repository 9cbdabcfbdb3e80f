import type { User } from '../../domain/login/user.js';
import { NO_ATTRIBUTES, withChanges, type Attributes } from '../../domain/session/attributes.js';
import type { Intent } from '../../domain/session/lifetime.js';
import type { Session } from '../../domain/session/session.js';
import { cookieLifeMs, type CookieLife } from '../../domain/token/cookie-life.js';
import { AttributeChangeSet } from '../attributes/attribute-change-set.js';
import { sessionFull } from '../attributes/attribute-values.js';
import { Budget } from '../budget.js';
import { SessiondError } from '../errors.js';
import type { LoginHooks } from '../login/login-hooks.js';
import type { AttributeStore } from '../ports/storage/attribute-store.js';
import type { FindResult, SessionStore } from '../ports/storage/session-store.js';
import type { Replacement, ReplaceSession } from '../properties/replace-session.js';
import { SerialQueue } from '../serial-queue.js';
import type { SessionReporter } from '../telemetry/session-reporter.js';
import type { LockManager } from './lock-manager.js';
import type { Logout } from './logout.js';
import type { RequestContext } from './request-context.js';
import { NotSignedInError, rejectionFor, rejectionOf, type Rejection } from './resolve-token.js';
import type { Login, Started, StartSession } from './start-session.js';
import type { Credential, Tokens } from './tokens.js';
import type { ValidatedSession, ValidateSession } from './validate-session.js';

type CreationPolicy = 'always' | 'if-required' | 'never' | 'stateless';

export type SignIn = Pick<Login, 'user' | 'remember'>;

export interface UnitOfWorkServices {
  readonly validateSession: ValidateSession;
  readonly startSession: StartSession;
  readonly replaceSession: ReplaceSession;
  readonly logout: Logout;
  readonly loginHooks: LoginHooks;
  readonly store: SessionStore;
  readonly attributeStore: AttributeStore;
  readonly lockManager: LockManager;
  readonly tokens: Tokens;
  readonly reporter: SessionReporter;
  readonly creationPolicy: CreationPolicy;
  readonly cookieLife: CookieLife;
  readonly storeTimeoutMs: number;
}

/** A request that takes longer than this checks that its token is still current before sending it to the client. */
const RECHECK_TOKEN_AFTER_MS = 20;

/** Tracks the session of one application request. Changes are collected here until `save` stores them. */
export class SessionUnitOfWork {
  session: Session | undefined;
  user: User | undefined;
  attributes = new AttributeChangeSet();
  /** The reason why the request has no signed-in user. */
  rejection: Rejection = rejectionFor('NOT_FOUND');
  /** Whether the response must send a token, clear the client's token, or (if undefined) do neither. */
  delivery: { readonly token: string; readonly session: Session } | 'clear' | undefined;
  /** Why the last `save` could not store the changed attributes. Undefined if it stored them or there were none. */
  droppedWrite: Error | undefined;
  /** Overrides `session.timeout` for a session that this request creates. */
  defaultTimeoutMs: number | undefined;
  /** The credential of the anonymous session that the next `save` will create. */
  private planned: Credential | undefined;
  /** The session that a login in this request started. It is kept until its token has been added to the response. */
  private started: Started<Session> | undefined;
  private idleTimeoutMs: number | undefined;
  private readonly queue = new SerialQueue();
  /** Set when the request's session turns out to have ended or moved on, so that its token is not sent again. */
  private endedSession: Session | undefined;
  private loadedAt = 0;

  constructor(
    private requestContext: RequestContext,
    private readonly services: UnitOfWorkServices,
  ) {}

  get id(): string | undefined {
    return this.session?.id ?? this.planned?.id;
  }

  get token(): string | undefined {
    return this.session && this.requestContext.tokens[0];
  }

  /** The idle timeout that `setTimeout` has asked for, until it is stored. */
  get pendingTimeoutMs(): number | undefined {
    return this.idleTimeoutMs;
  }

  get isStateless(): boolean {
    return this.services.creationPolicy === 'stateless';
  }

  get isDirty(): boolean {
    return this.attributes.hasChanges || (this.planned ?? this.idleTimeoutMs) !== undefined || this.queue.isBusy;
  }

  /** Whether `save` would call the store. */
  get needsStore(): boolean {
    return this.isDirty || this.mustRecheckToken;
  }

  private get mustRecheckToken(): boolean {
    return typeof this.delivery === 'object' && performance.now() - this.loadedAt >= RECHECK_TOKEN_AFTER_MS;
  }

  /**
   * Validates the request's token and loads its session. Pass false as `mayCreateEagerly` for a cross-site request. The
   * browser may have withheld its SameSite cookie, and a new session under `creation-policy: always` would overwrite
   * it.
   */
  async begin(mayCreateEagerly: boolean, intent: Intent = 'use'): Promise<ValidatedSession | Rejection | undefined> {
    const { validateSession, creationPolicy } = this.services;
    if (creationPolicy === 'stateless') return undefined;
    const { tokens, otherAccounts, via, client, budget } = this.requestContext;
    const validated = await validateSession.run(
      { tokens, otherAccounts, via, client, budget, withAttributes: true },
      intent,
    );
    if (validated.ok) {
      const { session, credential, attributes = NO_ATTRIBUTES, reissue } = validated;
      this.setSession({ session, token: credential.token, attributes }, reissue);
    } else {
      this.rejection = validated;
      if (creationPolicy === 'always' && mayCreateEagerly) await this.planAnonymousSession().save();
    }
    return validated;
  }

  set(name: string, value: unknown): void {
    this.attributes.set(name, value);
    if (value !== undefined) this.planAnonymousSession();
  }

  setTimeout(idleTimeoutMs: number): void {
    this.services.startSession.checkIdleTimeout(idleTimeoutMs);
    this.idleTimeoutMs = idleTimeoutMs;
  }

  async login({ user, remember }: SignIn): Promise<void> {
    const { startSession, loginHooks, creationPolicy } = this.services;
    if (creationPolicy === 'stateless') {
      await loginHooks.run({ user, client: this.requestContext.client, actor: undefined });
      this.user = user;
      return;
    }
    await this.queue.run(async () => {
      const { session, idleTimeoutMs = this.defaultTimeoutMs } = this;
      const unsaved = session ? await this.writeBeforeLogin(session) : this.attributes.all;
      this.started = await startSession.run(this.withNewBudget(), { user, remember, unsaved, idleTimeoutMs });
      this.setSession(this.started, true);
      this.idleTimeoutMs = undefined;
    });
  }

  /** Starts a new session in place of the request's. Pending changes are not written to the old one. */
  replace(replacement: Omit<Replacement, 'old' | 'idleTimeoutMs'>): Promise<void> {
    return this.queue.run(async () => {
      const { session: old, idleTimeoutMs = this.defaultTimeoutMs } = this;
      const { changes } = this.attributes;
      const started = await this.services.replaceSession.run(this.withNewBudget(), {
        old,
        idleTimeoutMs,
        ...replacement,
      });
      this.setSession(started, true);
      this.idleTimeoutMs = undefined;
      // A renewal keeps the stored attributes, so the changes still have to be written.
      if (started.isRenewal) this.attributes.apply(changes);
      else this.started = started;
    });
  }

  /**
   * Reads the attributes again, and discards the pending changes. Returns false if there is no live session, and throws
   * if a login has replaced it.
   */
  reload(): Promise<boolean> {
    return this.queue.run(async () => {
      const found = this.session && (await this.services.store.find(this.session.id, undefined, true));
      if (found?.state === 'live') this.attributes = new AttributeChangeSet(found.attributes);
      else this.endedSession = this.session;
      if (found?.state === 'ended' && found.code === 'REPLACED') throw new NotSignedInError(rejectionFor(found.code));
      return found?.state === 'live';
    });
  }

  issue(userId: string | undefined): Credential {
    return (userId === undefined ? this.planned : undefined) ?? this.services.tokens.issue(userId);
  }

  /** Makes the response send the current token again, to renew the cookie. */
  resendToken(): void {
    const { session, token } = this;
    if (session && token !== undefined && session !== this.endedSession) this.delivery ??= { token, session };
  }

  async logout(): Promise<void> {
    await this.queue.run(async () => {
      if (this.services.creationPolicy !== 'stateless') {
        await this.services.logout.run(this.withNewBudget());
        this.delivery = 'clear';
      }
      this.requestContext = { ...this.requestContext, tokens: [] };
      this.session = this.user = this.planned = this.idleTimeoutMs = undefined;
      this.attributes = new AttributeChangeSet();
      this.rejection = rejectionFor('LOGOUT');
    });
  }

  /**
   * Runs `work` under a lock on this session. The attributes are read again once the lock is held, and the changes that
   * `work` makes are stored before the lock is released. `save` is the function that stores them.
   */
  async withLock<Result>(
    name: string,
    work: () => Result | Promise<Result>,
    save: () => Promise<void>,
  ): Promise<Result> {
    const { store, lockManager } = this.services;
    await save();
    const { session } = this;
    // Without a session, no other request shares these attributes, so no lock is needed.
    if (!session) return work();
    return lockManager.run(`${session.id}:${name}`, async (confirm) => {
      const found = await store.find(session.id, undefined, true);
      // The attributes of an ended session cannot change. Work that should happen only once could not record that it
      // has run, and would run again for every waiting request.
      if (found.state !== 'live') throw new NotSignedInError(rejectionOf(found, session.id));
      if (this.id === session.id) this.attributes.rebase(found.attributes ?? NO_ATTRIBUTES);
      try {
        const result = await work();
        await confirm();
        await save();
        return result;
      } catch (error) {
        // If these changes were stored later, without the lock, they could overwrite another request's changes.
        this.attributes.discardChanges();
        throw error;
      }
    });
  }

  save(): Promise<void> {
    return this.queue.run(async () => {
      const { session, planned, idleTimeoutMs } = this;
      this.droppedWrite = undefined;
      if (session) {
        this.idleTimeoutMs = undefined;
        await this.writeAttributes(session);
        if (idleTimeoutMs !== undefined) await this.writeTimeout(session, idleTimeoutMs);
        else if (this.mustRecheckToken) await this.checkDelivery(session);
      } else if (planned) {
        const { attributes } = this;
        attributes.takeChanges();
        const contents = { attributes: attributes.all, idleTimeoutMs: idleTimeoutMs ?? this.defaultTimeoutMs };
        this.planned = this.idleTimeoutMs = undefined;
        this.setSession(await this.services.startSession.anonymous(this.withNewBudget(), planned, contents), true);
        this.attributes = attributes;
      } else if (this.rejection.isJustReplaced && this.attributes.takeChanges().size > 0) {
        this.droppedWrite = new NotSignedInError(this.rejection);
        this.services.reporter.writeDropped(this.rejection.sessionId, 'a login has just replaced the session');
      }
    });
  }

  /**
   * Call this after each `save`, with whether the token could still be added to the response. If it could not, the
   * session that a login has just started is ended.
   */
  delivered(wasPossible: boolean): void {
    if (this.started && !wasPossible) this.services.startSession.abandon(this.started);
    this.started = undefined;
  }

  planAnonymousSession(credential?: Credential): this {
    const { creationPolicy, tokens } = this.services;
    const mayCreate = creationPolicy === 'always' || creationPolicy === 'if-required';
    // A new cookie would overwrite the one from the login that has just replaced this request's session.
    if (mayCreate && !this.session && !this.rejection.isJustReplaced)
      this.planned = credential ?? this.planned ?? tokens.issue(undefined);
    return this;
  }

  private setSession({ session, token, attributes }: Started<Session>, shouldSendToken: boolean): void {
    this.session = session;
    this.user = session.user;
    this.planned = undefined;
    this.attributes = new AttributeChangeSet(attributes);
    this.loadedAt = performance.now();
    if (shouldSendToken) this.delivery = { token, session };
    // Keep the tokens from other cookies with the same name, so that a logout ends their sessions too.
    if (this.requestContext.tokens[0] !== token)
      this.requestContext = { ...this.requestContext, tokens: [token, ...this.requestContext.tokens] };
  }

  private async writeAttributes(session: Session): Promise<void> {
    if (!this.attributes.hasChanges) return;
    const outcome = await this.services.attributeStore.write(session.id, this.attributes.takeChanges());
    if (outcome === 'full') throw sessionFull();
    if (outcome !== 'gone') return;
    // The browser may have a newer cookie by now, and this response must not overwrite it.
    this.delivery = undefined;
    this.endedSession = session;
    // After a logout, the attributes should be gone, so the lost write is only logged. After a login, the user expects
    // to keep them, so the lost write is an error.
    const found = await this.services.store.find(session.id);
    const error = new NotSignedInError(found.state === 'live' ? this.rejection : rejectionOf(found, session.id));
    this.services.reporter.writeDropped(session.id, 'the session has ended');
    if (error.code === 'REPLACED') throw error;
    this.droppedWrite = error;
  }

  /**
   * Stores the pending changes before a login. If a parallel login or logout prevents that, it returns the changes, so
   * that this login can copy them to the new session.
   */
  private async writeBeforeLogin(session: Session): Promise<Attributes | undefined> {
    if (!this.attributes.hasChanges) return undefined;
    const changes = this.attributes.takeChanges();
    const outcome = await this.services.attributeStore.write(session.id, changes).catch((error: unknown) => {
      if (error instanceof SessiondError && error.code === 'LOCK_UNAVAILABLE') return 'gone';
      throw error;
    });
    if (outcome === 'full') throw sessionFull();
    return outcome === 'gone' ? withChanges(NO_ATTRIBUTES, changes) : undefined;
  }

  private async writeTimeout(session: Session, idleTimeoutMs: number): Promise<void> {
    const { store, cookieLife } = this.services;
    const cookieForMs = cookieLifeMs({ ...session, idleTimeoutMs, refreshedAt: session.asOf }, cookieLife);
    const found = await store.touch(session.id, { use: true, refresh: true, idleTimeoutMs, cookieForMs });
    const [token] = this.requestContext.tokens;
    const isCurrent = token !== undefined && hasSameSecret(found, session);
    if (isCurrent) this.session = found.session;
    else this.endedSession = session;
    this.delivery = isCurrent ? { token, session: found.session } : undefined;
  }

  /**
   * Cancels sending the token if it is no longer current. A stale cookie would overwrite the one from a later login, or
   * would be treated as stolen after a rotation.
   */
  private async checkDelivery(session: Session): Promise<void> {
    // The application's work has finished, so the request should not fail just because the store does not respond.
    const found = await this.services.store.find(session.id).catch(() => undefined);
    if (found && !hasSameSecret(found, session)) this.delivery = undefined;
  }

  /** Starts a new budget, so that time spent in the application's own code does not count toward the store timeout. */
  private withNewBudget(): RequestContext {
    return { ...this.requestContext, budget: new Budget(this.services.storeTimeoutMs) };
  }
}

function hasSameSecret(found: FindResult, session: Session): found is Extract<FindResult, { state: 'live' }> {
  return found.state === 'live' && found.session.secrets.hash === session.secrets.hash;
}
