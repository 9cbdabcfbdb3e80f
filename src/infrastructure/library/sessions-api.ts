import { z } from 'zod';
import { loginBody } from '../../adapters/http/api/responses.js';
import { libraryUserId, paging, roleList, timeout } from '../../adapters/http/api/schemas.js';
import { parseInput } from '../../adapters/http/request/input.js';
import { newSessionSchema, toLogin } from '../../adapters/http/routes/admin/new-session.js';
import type { SessionAdmin } from '../../application/admin/session-admin.js';
import type { SetRoles } from '../../application/admin/set-roles.js';
import { checkAttributeName, encodeAttribute } from '../../application/attributes/attribute-values.js';
import type { SessionAttributes } from '../../application/attributes/session-attributes.js';
import { Budget } from '../../application/budget.js';
import type {
  ConnectionRow,
  LoginBody,
  OnlineRow,
  Page,
  RolesSetBody,
  SessionDetail,
  SessionRow,
  SessionStats,
} from '../../application/response-bodies.js';
import type { StartSession } from '../../application/sessions/start-session.js';

/** A number must be a safe integer. A number or a bigint is converted to decimal text. */
type UserId = string | number | bigint;

interface NewSessionRequest {
  readonly userId: UserId;
  readonly username?: string;
  readonly roles?: readonly string[];
  readonly ipAddress?: string;
  readonly userAgent?: string;
  readonly attributes?: Readonly<Record<string, unknown>>;
  /** The idle timeout, in seconds or as a duration such as `2h`. */
  readonly timeout?: number | string;
  /** Gives the session the timeouts of `session.remember-me`. */
  readonly remember?: boolean;
}

/** The operations of the admin routes, for use outside a request. `actor` is the name that the audit log records. */
export interface Sessions {
  create(request: NewSessionRequest, actor?: string): Promise<LoginBody & { token: string }>;
  get(sessionId: string): Promise<SessionDetail | undefined>;
  list(request?: { page?: number; pageSize?: number }): Promise<Page<SessionRow>>;
  listUser(userId: UserId): Promise<SessionRow[]>;
  listConnections(userId: UserId): Promise<ConnectionRow[]>;
  /** Pages through the open sockets of all users, newest first. */
  listOnline(request?: { page?: number; pageSize?: number }): Promise<Page<OnlineRow>>;
  stats(): Promise<SessionStats>;
  /**
   * Sets the session's own idle timeout, counted from now. Pass seconds, or a duration such as `2h`. The browser's
   * cookie is extended at its next request. Rejects with NOT_FOUND if the session has ended.
   */
  setTimeout(sessionId: string, duration: number | string): Promise<void>;
  /** Replaces the roles of the user's live sessions and their sockets. Later logins are not affected. */
  setRoles(userId: UserId, roles: readonly string[], actor?: string): Promise<RolesSetBody>;
  /** Resolves to false if there was no such session. */
  end(sessionId: string, actor?: string): Promise<boolean>;
  /** `endUser` and `endAll` resolve to the number of sessions that they ended. */
  endUser(userId: UserId, actor?: string): Promise<number>;
  endAll(actor?: string): Promise<number>;
  /** The three attribute methods reject with NOT_FOUND if the session has ended. */
  getAttributes(sessionId: string): Promise<Record<string, unknown>>;
  setAttribute(sessionId: string, name: string, value: unknown): Promise<void>;
  deleteAttribute(sessionId: string, name: string): Promise<void>;
}

const APPLICATION = 'application';
const newSessionRequest = newSessionSchema.extend({ userId: libraryUserId });

interface Dependencies {
  readonly admin: SessionAdmin;
  readonly setRoles: SetRoles;
  readonly startSession: StartSession;
  readonly sessionAttributes: SessionAttributes;
}

export function sessionsApi(
  { admin, setRoles, startSession, sessionAttributes }: Dependencies,
  storeTimeoutMs: number,
): Sessions {
  const budget = (): Budget => new Budget(storeTimeoutMs);
  // Validate the ID, so that undefined is never interpreted as "every user".
  const user = (userId: UserId): string => parseInput(libraryUserId, userId, 'userId');
  const id = (sessionId: string): string => parseInput(z.string({ error: 'must be a string' }), sessionId, 'sessionId');

  return {
    create: async (request, actor = APPLICATION) => {
      const { login, client } = toLogin(parseInput(newSessionRequest, request, 'The request'), actor);
      const { session, token } = await startSession.run({ tokens: [], via: 'header', client, budget: budget() }, login);
      return { ...loginBody(session, token), token };
    },
    get: async (sessionId) => admin.get(id(sessionId), budget()),
    list: async (request = {}) => admin.list(parseInput(z.object(paging), request, 'The request'), budget()),
    listUser: async (userId) => admin.listUser(user(userId), budget()),
    listConnections: async (userId) => admin.listConnections(user(userId), budget()),
    listOnline: async (request = {}) =>
      admin.listOnline(parseInput(z.object(paging), request, 'The request'), budget()),
    stats: () => admin.stats(budget()),
    setTimeout: async (sessionId, duration) => {
      const idleTimeoutMs = parseInput(timeout, duration, 'The timeout');
      await admin.setTimeout(id(sessionId), idleTimeoutMs, budget());
      startSession.checkIdleTimeout(idleTimeoutMs);
    },
    setRoles: async (userId, roles, actor = APPLICATION) =>
      setRoles.ofUser(user(userId), parseInput(roleList, roles, 'roles'), actor),
    end: async (sessionId, actor = APPLICATION) => admin.end(id(sessionId), actor, budget()),
    endUser: async (userId, actor = APPLICATION) => admin.endUser(user(userId), actor, budget()),
    endAll: (actor = APPLICATION) => admin.endAll(actor),
    getAttributes: async (sessionId) => {
      const attributes = await sessionAttributes.read(id(sessionId), budget());
      return Object.fromEntries([...attributes].map(([name, json]) => [name, JSON.parse(json) as unknown]));
    },
    setAttribute: async (sessionId, name, value) =>
      sessionAttributes.write(id(sessionId), new Map([[name, encodeAttribute(name, value)]]), undefined, budget()),
    deleteAttribute: async (sessionId, name) => {
      checkAttributeName(name);
      await sessionAttributes.write(id(sessionId), new Map([[name, undefined]]), undefined, budget());
    },
  };
}
