import { isSameUser, type User } from '../../domain/login/user.js';
import { withChanges, type AttributeChanges, type Attributes } from '../../domain/session/attributes.js';
import { hasSameRoles } from '../../domain/session/role-change.js';
import { SessiondError } from '../errors.js';
import { SerialQueue } from '../serial-queue.js';
import type { SessionUnitOfWork, SignIn } from '../sessions/session-unit-of-work.js';
import type { Credential } from '../sessions/tokens.js';
import { IMPORT_ATTRIBUTE, propertyKeyOf } from './property-names.js';
import { SessionProperties, type KeyFilter, type SessionData } from './session-properties.js';

/** What a `PropertySession` needs from the request and its framework. */
export interface PropertyHost {
  /** Returns the user that the data names. */
  userIn(data: SessionData): User | undefined;
  canSendToken(): boolean;
  /** Whether a login keeps only the properties that this request has set. */
  isolatesLogin(isUserSwitch: boolean): boolean;
  /** Called when the application has discarded an imported session. It receives the import attribute. */
  forgetImport?(json: string): Promise<void>;
}

/**
 * Keeps a session in step with an object that the application changes freely. On `save`, changed properties are
 * written, and a change of the user that the data names becomes a login or a logout.
 */
export class PropertySession {
  readonly properties: SessionProperties;
  /** The user that the stored data names. A user who was signed in with `login` need not be named there. */
  private namedUser: User | undefined;
  private mustLogOut = false;
  /** Set if the application has asked for a new session ID. It says what the application did with the data. */
  private regeneration: 'kept' | 'emptied' | undefined;
  private next: { readonly userId: string | undefined; readonly credential: Credential } | undefined;
  private readonly queue = new SerialQueue();

  constructor(
    private readonly unitOfWork: SessionUnitOfWork,
    private readonly host: PropertyHost,
    data: SessionData,
    isData: KeyFilter,
  ) {
    this.properties = new SessionProperties(data, isData);
    this.merge();
  }

  /** Whether the application has asked to end or replace the session, or a `save` is still running. */
  get hasPendingStep(): boolean {
    return this.mustLogOut || this.regeneration !== undefined || this.queue.isBusy;
  }

  /** The signed-in user, or undefined once the application has discarded the session. */
  get user(): User | undefined {
    return this.mustLogOut ? undefined : this.unitOfWork.user;
  }

  /** Whether there will be a session after `save`. */
  get willExist(): boolean {
    const isKept = !this.mustLogOut && (this.unitOfWork.id ?? this.regeneration) !== undefined;
    return isKept || hasData(this.properties.snapshot());
  }

  /** Returns the ID and token that the session will have after `save`, so that an application can record them early. */
  credential(): Pick<Credential, 'id' | 'token'> {
    const { session, token } = this.unitOfWork;
    const named = this.host.userIn(this.properties.data);
    const isEnding = this.isEnding(named);
    const userId = (named ?? (isEnding ? undefined : session?.user))?.userId;
    const isKept = session && !isEnding && !this.regeneration && userId === session.user?.userId;
    return isKept && token !== undefined ? { id: session.id, token } : this.nextCredential(userId);
  }

  get isDirty(): boolean {
    return this.hasPendingStep || this.unitOfWork.isDirty || this.hasChanges(this.findChanges());
  }

  /** Returns undefined if a value cannot be written as JSON. `save` will report that. */
  findChanges(): AttributeChanges | undefined {
    try {
      return this.properties.changes();
    } catch {
      return undefined;
    }
  }

  /** Returns whether these changes need a `save`, or the data names a user who is not signed in yet. */
  hasChanges(changes: AttributeChanges | undefined): boolean {
    if (!changes) return true;
    if (!this.unitOfWork.session) return hasData(changes);
    return changes.size > 0 || (this.namedUser !== undefined && this.namedUser.userId !== this.unitOfWork.user?.userId);
  }

  /** Ends the session at the next `save`. Whatever `data` holds by then starts a new session. */
  discard(data: SessionData): void {
    this.properties.data = data;
    this.mustLogOut = true;
    this.regeneration = this.next = undefined;
  }

  /**
   * Gives the session a new ID at the next `save`. Nothing is stored now, so that a login which follows replaces the
   * session in one step, and the old session survives if that login is refused.
   */
  regenerate(newData?: SessionData, keepsData = newData === undefined): void {
    if (newData) this.properties.data = newData;
    this.next = undefined;
    this.regeneration = keepsData ? (this.regeneration ?? 'kept') : 'emptied';
  }

  /**
   * Stores the changes. With `mustCreate`, a visitor without a session gets one even if it would be empty. A caller that
   * has just found the changes can pass them, so that the data is not compared again.
   */
  save(mustCreate = false, changes?: AttributeChanges): Promise<void> {
    const current = this.queue.isBusy ? undefined : changes;
    return this.queue.run(() => this.store(mustCreate, undefined, current));
  }

  /** Stores the changes and signs in a user, whom the data does not have to name. */
  login(signIn: SignIn): Promise<void> {
    return this.queue.run(() => this.store(false, signIn));
  }

  logout(): Promise<void> {
    return this.queue.run(async () => {
      await this.endSession();
      this.reset();
    });
  }

  /** Reads the session again and discards the changes. Returns false if it has ended, or the application has left it. */
  reload(): Promise<boolean> {
    return this.queue.run(async () => {
      const { regeneration } = this;
      const isLive = !this.mustLogOut && regeneration !== 'emptied' && (await this.unitOfWork.reload());
      if (isLive) this.reset();
      this.regeneration ??= regeneration;
      return isLive;
    });
  }

  /** Forgets the changes of an application that has unset its session object. A session that it has emptied still ends. */
  abandonChanges(): void {
    if (this.regeneration === 'emptied') this.discard({});
    else if (!this.mustLogOut) this.properties.reset(this.unitOfWork.attributes.all);
  }

  /** Updates the object after the unit of work has read the attributes again. */
  merge(): void {
    this.properties.merge(this.unitOfWork.attributes.all);
    this.namedUser = this.host.userIn(this.properties.data);
  }

  /** Discards the changes that have not been stored. */
  reset(): void {
    this.properties.reset(this.unitOfWork.attributes.all);
    this.namedUser = this.host.userIn(this.properties.data);
    this.regeneration = undefined;
  }

  private isEnding(named: User | undefined): boolean {
    const hasLostUser = this.namedUser !== undefined || (this.regeneration === 'emptied' && !!this.unitOfWork.user);
    return this.mustLogOut || (!named && hasLostUser);
  }

  private async store(mustCreate: boolean, authenticated: SignIn | undefined, known?: AttributeChanges): Promise<void> {
    const { unitOfWork, properties, host } = this;
    let named = this.mustLogOut ? undefined : host.userIn(properties.data);
    // The logout comes first, so that an invalid value cannot prevent it.
    const isEnding = this.mustLogOut || (!authenticated && this.isEnding(named));
    if (isEnding) await this.endSession();

    const before = unitOfWork.attributes.copy();
    let isPlainWrite = false;
    try {
      if (isEnding) named = host.userIn(properties.data);
      const changes = (isEnding ? undefined : known) ?? properties.changes();
      const user = authenticated?.user ?? named;
      const isLogin = authenticated !== undefined || this.needsLogin(named);
      const isRegenerated = this.regeneration !== undefined;
      const needsSession = mustCreate || isRegenerated || hasData(changes) || unitOfWork.attributes.hasChanges;
      if (!unitOfWork.session && !isLogin && !needsSession) return await unitOfWork.save();

      unitOfWork.attributes.apply(changes);
      isPlainWrite = !isLogin && !(isRegenerated && unitOfWork.session);
      if (!isPlainWrite) await this.replaceSession(user ?? unitOfWork.user, authenticated);
      else if (!unitOfWork.session) unitOfWork.planAnonymousSession(this.nextCredential(undefined));
      await unitOfWork.save();
      properties.accept(changes);
      this.namedUser = named;
      if (isRegenerated) this.regeneration = undefined;
      if (unitOfWork.session) this.next = undefined;
      if (authenticated) this.merge();
      else if (!isPlainWrite) properties.merge(unitOfWork.attributes.all);
    } catch (error) {
      unitOfWork.attributes = before;
      this.next = undefined;
      // A write that may succeed later stays pending. Anything else is undone, so a refused login leaves no user behind.
      if (!isPlainWrite || !isTemporary(error)) await this.undo(error);
      throw error;
    }
  }

  private needsLogin(named: User | undefined): boolean {
    return named !== undefined && (named.userId !== this.unitOfWork.user?.userId || !isSameUser(named, this.namedUser));
  }

  private async replaceSession(user: User | undefined, signIn: SignIn | undefined): Promise<void> {
    const isAuthenticated = signIn !== undefined;
    const { unitOfWork, properties, host, regeneration } = this;
    const oldUser = unitOfWork.user;
    const isSame = user?.userId === (oldUser ?? this.namedUser)?.userId;
    // Only the user's name or roles have changed, so the session keeps its token.
    const isRenewal = oldUser !== undefined && isSame && !regeneration && !isAuthenticated;
    if (user && !isRenewal && !host.canSendToken()) throw tooLateToSignIn();

    const changes = unitOfWork.attributes.changes;
    const isSwitch = !isSame && oldUser !== undefined;
    const isIsolated = (isSwitch && isAuthenticated) || (!isSame && host.isolatesLogin(isSwitch));
    const isKept = (name: string): boolean =>
      !isIsolated || changes.has(name) || !!properties.assigned?.has(name) || properties.internal.has(name);
    const own =
      regeneration === 'emptied'
        ? properties.snapshot()
        : new Map([...unitOfWork.attributes.all].filter(([name]) => isKept(name)));
    const chooseAttributes = (inherited: Attributes | undefined): Attributes =>
      inherited && regeneration !== 'emptied' ? withChanges(inherited, changes) : own;
    await unitOfWork.replace({
      user,
      chooseAttributes,
      credential: this.nextCredential(user?.userId),
      fixation: isRenewal ? 'none' : regeneration && 'new-session',
      continuesOld: isSame && !isAuthenticated && (user !== undefined || regeneration === 'kept'),
      keepsRoles: hasSameRoles(user?.roles ?? [], (this.namedUser ?? oldUser)?.roles ?? []),
      remember: signIn?.remember,
    });
    this.next = undefined;
    if (!user && regeneration === 'emptied') await this.forgetImport();
  }

  private async undo(error: unknown): Promise<void> {
    this.reset();
    // The stored data itself names a user whose login is refused. Without a logout, every request would fail like this.
    const isRefusal = error instanceof SessiondError && !isTemporary(error);
    if (!isRefusal || !this.needsLogin(this.namedUser)) return;
    await this.endSession();
    this.reset();
  }

  private async endSession(): Promise<void> {
    await this.unitOfWork.logout();
    await this.forgetImport();
    this.properties.markAllChanged();
    this.namedUser = undefined;
    this.mustLogOut = false;
  }

  private async forgetImport(): Promise<void> {
    const json = this.properties.internal.get(IMPORT_ATTRIBUTE);
    if (json !== undefined) await this.host.forgetImport?.(json);
    this.properties.internal.delete(IMPORT_ATTRIBUTE);
  }

  /** A session's ID depends on its user, so the credential is issued again if the user changes. */
  private nextCredential(userId: string | undefined): Credential {
    if (!this.next || this.next.userId !== userId) this.next = { userId, credential: this.unitOfWork.issue(userId) };
    return this.next.credential;
  }
}

/** Internal attributes alone are no reason to create a session. */
function hasData(changes: AttributeChanges): boolean {
  for (const [name, json] of changes) if (json !== undefined && propertyKeyOf(name) !== undefined) return true;
  return false;
}

function isTemporary(error: unknown): boolean {
  return error instanceof SessiondError && error.retryAfterSeconds !== undefined;
}

function tooLateToSignIn(): SessiondError {
  const reason = 'because the response has started or the client has left, so the new cookie cannot be sent';
  return new SessiondError('INVALID_REQUEST', `The user was not signed in, ${reason}`);
}
