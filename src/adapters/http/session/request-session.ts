import type { User } from '../../../domain/login/user.js';

/** The methods of `ctx.session`. The session object is present on every request, even if the visitor has no session. */
export interface RequestSession {
  /** The public session ID. Undefined while there is no session. */
  readonly id: string | undefined;
  /** Undefined unless the visitor is signed in. */
  readonly user: User | undefined;
  readonly creationTime: Date | undefined;
  /** Returns a copy of the attribute's value. To change the attribute, call `set`. */
  get(name: string): unknown;
  /** Sets an attribute to any JSON value. `undefined` deletes the attribute. */
  set(name: string, value: unknown): void;
  delete(name: string): void;
  /** Sets this session's own idle timeout, counted from now. Pass seconds, or a duration such as `2h`. */
  setTimeout(duration: number | string): void;
  /** Signs in a user whom the application has authenticated. `remember` asks for `session.remember-me`. */
  login(user: { userId: string; username?: string; roles?: readonly string[]; remember?: boolean }): Promise<void>;
  logout(): Promise<void>;
  /**
   * Runs `work` while holding the session's lock of that name, which excludes other requests on all nodes. The
   * attributes are reloaded before `work` runs. They are saved afterwards, unless `work` throws.
   */
  withLock<Result>(name: string, work: () => Result | Promise<Result>): Promise<Result>;
  /** Stores the changes and sets the cookie now, and not only when the response is sent. */
  save(): Promise<void>;
  /** Adds the request's account alias to the URL, if there is one. A token is never added. */
  encodeUrl(url: string): string;
}

/** A user as an application gives it. A numeric ID becomes text. */
export interface UserInput {
  readonly userId: string | number | bigint;
  readonly username?: string | undefined;
  readonly roles?: readonly string[] | undefined;
}

export interface LoginInput extends UserInput {
  readonly remember?: boolean | undefined;
}

/** sessiond's own session API. It is `req.sessiond` in a drop-in, and part of the native `ctx.session`. */
export interface SessionApi extends RequestSession {
  /** When the session's use was last recorded. Use is recorded about once a minute, and not for every request. */
  readonly lastAccessTime: Date | undefined;
  /** The session's idle timeout, in seconds. */
  readonly timeout: number | undefined;
  /** Returns the names of the attributes. */
  keys(): string[];
  login(user: LoginInput): Promise<void>;
}

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- An attribute can hold any JSON value.
type Attribute = any;
type Callback = (error?: Attribute) => void;

/** The type of the native `ctx.session`. Every property that is not listed here is an attribute. */
export interface KoaSession extends SessionApi {
  save(): Promise<void>;
  save(callback: Callback): void;
  /** Gives the session a new ID and token when it is next stored. The user and the attributes stay. */
  regenerate(): Promise<void>;
  regenerate(callback: Callback): void;
  /** The same as `logout`. */
  destroy(): Promise<void>;
  destroy(callback: Callback): void;
  /** Reads the attributes again, and discards this request's changes. */
  reload(): Promise<void>;
  reload(callback: Callback): void;
  [attribute: string]: Attribute;
}
