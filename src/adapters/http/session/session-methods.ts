import { checkAttributeName, encodeAttribute } from '../../../application/attributes/attribute-values.js';
import { isPlainKey } from '../../../application/properties/property-names.js';
import type { PropertySession } from '../../../application/properties/property-session.js';
import { parseOrNothing, setProperty } from '../../../application/properties/session-properties.js';
import type { SessionUnitOfWork } from '../../../application/sessions/session-unit-of-work.js';
import type { User } from '../../../domain/login/user.js';
import { librarySignIn, shortText, timeout } from '../api/schemas.js';
import { parseInput } from '../request/input.js';
import type { LoginInput, SessionApi } from './request-session.js';

/** The request that a session object belongs to. */
export interface SessionHost {
  readonly unitOfWork: SessionUnitOfWork;
  /** Undefined unless the application also uses the session as a plain object. */
  readonly propertySession: PropertySession | undefined;
  /** Throws if this request may not change the session. */
  beforeWrite(): void;
  /** Stores the changes. */
  store(): Promise<void>;
  /** Stores the changes, and sets the cookie if the framework allows that now. */
  save(): Promise<void>;
  encodeUrl(url: string): string;
}

/** Validates the application's arguments, and keeps the methods and the properties of a session in agreement. */
export class SessionMethods implements SessionApi {
  // This is a `#private` field, so that logging the session or sending it as JSON cannot reveal the token.
  readonly #host: SessionHost;

  constructor(host: SessionHost) {
    this.#host = host;
  }

  get id(): string | undefined {
    const { unitOfWork, propertySession } = this.#host;
    if (!propertySession) return unitOfWork.id;
    return propertySession.willExist ? propertySession.credential().id : undefined;
  }

  get user(): User | undefined {
    return (this.#host.propertySession ?? this.#host.unitOfWork).user;
  }

  get creationTime(): Date | undefined {
    const { session } = this.#host.unitOfWork;
    return session && new Date(session.createdAt);
  }

  get lastAccessTime(): Date | undefined {
    const { session } = this.#host.unitOfWork;
    return session && new Date(session.usedAt);
  }

  get timeout(): number | undefined {
    const { session, pendingTimeoutMs = session?.idleTimeoutMs } = this.#host.unitOfWork;
    return pendingTimeoutMs === undefined ? undefined : pendingTimeoutMs / 1000;
  }

  keys(): string[] {
    const { unitOfWork, propertySession } = this.#host;
    if (!propertySession) return [...unitOfWork.attributes.all.keys()].filter(isPlainKey);
    const { data, isData } = propertySession.properties;
    return Object.keys(data).filter((key) => isData(key) && data[key] !== undefined);
  }

  get(name: string): unknown {
    const properties = this.#host.propertySession?.properties;
    if (!properties?.isData(name)) return this.#host.unitOfWork.attributes.get(name);
    return Object.hasOwn(properties.data, name) ? parseOrNothing(JSON.stringify(properties.data[name])) : undefined;
  }

  set(name: string, value: unknown): void {
    const { unitOfWork, propertySession } = this.#host;
    if (value === undefined) return this.delete(name);
    this.#host.beforeWrite();
    if (!propertySession?.properties.isData(name)) return unitOfWork.set(name, value);
    setProperty(propertySession.properties.data, name, JSON.parse(encodeAttribute(name, value)));
    propertySession.properties.markChanged(name);
  }

  delete(name: string): void {
    const { unitOfWork, propertySession } = this.#host;
    checkAttributeName(name);
    if (unitOfWork.session) this.#host.beforeWrite();
    if (!propertySession?.properties.isData(name)) return unitOfWork.set(name, undefined);
    Reflect.deleteProperty(propertySession.properties.data, name);
    propertySession.properties.markChanged(name);
  }

  setTimeout(duration: number | string): void {
    const { unitOfWork } = this.#host;
    unitOfWork.setTimeout(parseInput(timeout, duration, 'The timeout'));
    if (unitOfWork.session) this.#host.beforeWrite();
  }

  async login(user: LoginInput): Promise<void> {
    const { unitOfWork, propertySession } = this.#host;
    this.#host.beforeWrite();
    const session = propertySession && !unitOfWork.isStateless ? propertySession : unitOfWork;
    await session.login(parseInput(librarySignIn, user, 'The user'));
  }

  logout(): Promise<void> {
    return (this.#host.propertySession ?? this.#host.unitOfWork).logout();
  }

  async withLock<Result>(name: string, work: () => Result | Promise<Result>): Promise<Result> {
    const host = this.#host;
    const lockName = parseInput(shortText, name, "The lock's name");
    const reloadAndWork = (): Result | Promise<Result> => {
      host.propertySession?.merge();
      return work();
    };
    return host.unitOfWork
      .withLock(lockName, reloadAndWork, () => host.store())
      .catch((error: unknown) => {
        host.propertySession?.reset();
        throw error;
      });
  }

  save(): Promise<void> {
    return this.#host.save();
  }

  encodeUrl(url: string): string {
    return this.#host.encodeUrl(url);
  }
}
