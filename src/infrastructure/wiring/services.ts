import type { Middleware } from 'koa';
import type { Api } from '../../adapters/http/api/api.js';
import type { Route } from '../../adapters/http/api/route.js';
import type { PageResponder } from '../../adapters/http/pages/page-responder.js';
import type { ClientResolver } from '../../adapters/http/request/client-resolver.js';
import type { Cors } from '../../adapters/http/request/cors.js';
import type { AuthFailureResponder } from '../../adapters/http/session/auth-failure-responder.js';
import type { Guard } from '../../adapters/http/session/guard.js';
import type { TokenTransport } from '../../adapters/http/token/token-transport.js';
import type { Endpoint } from '../../adapters/stomp/server/endpoint.js';
import type { Site } from '../../adapters/web/site.js';
import type { EndById } from '../../application/admin/end-by-id.js';
import type { OwnSessions } from '../../application/admin/own-sessions.js';
import type { SessionAdmin } from '../../application/admin/session-admin.js';
import type { SetRoles } from '../../application/admin/set-roles.js';
import type { SessionAttributes } from '../../application/attributes/session-attributes.js';
import type { AuditRelay } from '../../application/audit/audit-relay.js';
import type { Incidents } from '../../application/audit/incidents.js';
import type { LiveAudit } from '../../application/audit/live-audit.js';
import type { ImportRevocations } from '../../application/imports/import-revocations.js';
import type { ImportSession } from '../../application/imports/import-session.js';
import type { CheckPassword } from '../../application/login/check-password.js';
import type { LoginHooks } from '../../application/login/login-hooks.js';
import type { ProviderLogout } from '../../application/oidc/provider-logout.js';
import type { MarkerStore } from '../../application/ports/storage/marker-store.js';
import type { PresenceStore } from '../../application/ports/storage/presence-store.js';
import type { Storage } from '../../application/ports/storage/storage.js';
import type { LockManager } from '../../application/sessions/lock-manager.js';
import type { Logout } from '../../application/sessions/logout.js';
import type { PendingEndings } from '../../application/sessions/pending-endings.js';
import type { ResolveToken } from '../../application/sessions/resolve-token.js';
import type { RotateSecret } from '../../application/sessions/rotate-secret.js';
import type { SessionEvents } from '../../application/sessions/session-events.js';
import type { UnitOfWorkServices } from '../../application/sessions/session-unit-of-work.js';
import type { StartSession } from '../../application/sessions/start-session.js';
import type { Tokens } from '../../application/sessions/tokens.js';
import type { ValidateSession } from '../../application/sessions/validate-session.js';
import type { AdmitMessage } from '../../application/sockets/admit-message.js';
import type { AuthenticateSocket } from '../../application/sockets/authenticate-socket.js';
import type { Broker } from '../../application/sockets/broker.js';
import type { ConnectionMonitor } from '../../application/sockets/connection-monitor.js';
import type { Handlers } from '../../application/sockets/handlers.js';
import type { Presence } from '../../application/sockets/presence.js';
import type { SocketReporter } from '../../application/sockets/socket-reporter.js';
import type { SubscriberRemovals } from '../../application/sockets/subscriber-removals.js';
import type { Tickets } from '../../application/sockets/tickets.js';
import type { CollectMetrics } from '../../application/telemetry/collect-metrics.js';
import type { Readiness } from '../../application/telemetry/readiness.js';
import type { SessionReporter } from '../../application/telemetry/session-reporter.js';
import type { Adapters } from '../library/adapters.js';
import type { Extensions } from '../library/sessiond.js';
import type { Sessions } from '../library/sessions-api.js';
import type { Stomp } from '../library/stomp-api.js';
import type { Lifecycle } from '../runtime/lifecycle.js';
import type { Settings } from '../settings/schema/schema.js';

/** What OpenID Connect adds to the HTTP API. It is empty if there is no provider. */
export interface SingleSignOn {
  readonly routes: readonly Route[];
  readonly providerLogout: ProviderLogout | undefined;
}

/** All services that the container can create, by name. */
export interface Services extends Adapters {
  readonly settings: Settings;
  readonly extensions: Extensions;
  readonly lifecycle: Lifecycle;
  readonly storage: Storage;

  readonly tokens: Tokens;
  readonly reporter: SessionReporter;
  readonly resolveToken: ResolveToken;
  readonly sessionEvents: SessionEvents;
  readonly rotateSecret: RotateSecret;
  readonly loginHooks: LoginHooks;
  readonly validateSession: ValidateSession;
  readonly startSession: StartSession;
  readonly checkPassword: CheckPassword;
  readonly logout: Logout;
  readonly endById: EndById;
  readonly pendingEndings: PendingEndings;
  readonly admin: SessionAdmin;
  readonly lockManager: LockManager;
  readonly setRoles: SetRoles;
  readonly ownSessions: OwnSessions;
  readonly sessionAttributes: SessionAttributes;
  readonly sessions: Sessions;
  readonly markers: MarkerStore;
  readonly importRevocations: ImportRevocations;
  readonly importSession: ImportSession;
  readonly unitOfWorkServices: UnitOfWorkServices;
  readonly readiness: Readiness;

  readonly incidents: Incidents;
  readonly auditRelay: AuditRelay;
  readonly liveAudit: LiveAudit;
  readonly collectMetrics: CollectMetrics;

  readonly tickets: Tickets;
  readonly authenticateSocket: AuthenticateSocket;
  readonly connectionMonitor: ConnectionMonitor;
  readonly presence: PresenceStore;
  readonly socketPresence: Presence;
  readonly stompHandlers: Handlers;
  readonly subscriberRemovals: SubscriberRemovals;
  readonly stomp: Stomp;
  readonly broker: Broker;
  readonly admitMessage: AdmitMessage;
  readonly socketReporter: SocketReporter;
  readonly endpoint: Endpoint;

  readonly clientResolver: ClientResolver;
  readonly transport: TokenTransport;
  readonly cors: Cors;
  readonly guard: Guard;
  readonly site: Site;
  readonly pageResponder: PageResponder;
  readonly singleSignOn: SingleSignOn;
  readonly routes: readonly Route[];
  readonly authFailures: AuthFailureResponder;
  readonly api: Api;
  readonly sessionMiddleware: Middleware;
}
