import type { EventEmitter } from 'node:events';
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Middleware } from 'koa';
import type { RefusalHandlers } from '../../adapters/http/session/auth-failure-responder.js';
import type { LoginHook } from '../../application/login/login-hooks.js';
import type { SessionEventMap } from '../../application/sessions/session-events.js';
import type { Adapters } from './adapters.js';
import type { SessiondConfig } from './config.js';
import type { Sessions } from './sessions-api.js';
import type { Stomp } from './stomp-api.js';

/** Code that an application supplies in addition to the settings. */
export interface Extensions {
  /** Replacements for the built-in adapters. The application is responsible for closing them. */
  readonly adapters?: Partial<Adapters>;
  /** These run in order before every login, after the password check and before the session limit is applied. */
  readonly loginHooks?: readonly LoginHook[];
  readonly handlers?: RefusalHandlers;
}

export interface SessiondOptions extends Extensions {
  /** The keys of the settings file, in kebab-case or camelCase. `SESSIOND_*` variables override them. */
  readonly config?: SessiondConfig;
  /** The path of a settings file. Values in `config` override it. */
  readonly configFile?: string;
  /** Defaults to `prod` if NODE_ENV is `production`. */
  readonly profile?: 'local' | 'prod';
}

/** One running node. */
export interface Sessiond {
  /** Returns Koa middleware that provides `ctx.session` to all later middleware. */
  middleware(): Middleware;
  /** Returns Koa middleware that serves sessiond's HTTP routes and passes other requests to the next middleware. */
  routes(): Middleware;
  /**
   * Returns sessiond's HTTP routes as a function for Express, Fastify or node:http. Any other request goes to `next` or,
   * if there is no `next`, gets 404.
   */
  handler(): (req: IncomingMessage, res: ServerResponse, next?: () => void) => void;
  /** Serves STOMP on this server. Call it after the server's request handler has been added. */
  attach(server: Server): void;
  readonly events: Pick<EventEmitter<SessionEventMap>, 'on' | 'once' | 'off'>;
  readonly sessions: Sessions;
  readonly stomp: Stomp;
  /**
   * Makes `/health/ready` return 503, waits `server.drain-delay` for load balancers to notice, then closes the sockets.
   */
  drain(): Promise<void>;
  /** Closes the sockets, stops all background work and closes all connections. Stored sessions stay valid. */
  close(): Promise<void>;
}
