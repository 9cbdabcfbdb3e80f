import { errorResponse, serializeResponse, writeResponse } from '../../adapters/http/api/json-response.js';
import { JoseVerifier } from '../../adapters/jwt/jose-verifier.js';
import { ConnectionManager } from '../../adapters/stomp/server/connection-manager.js';
import { Endpoint } from '../../adapters/stomp/server/endpoint.js';
import { Handshake } from '../../adapters/stomp/server/handshake.js';
import type { HttpErrorWriter } from '../../adapters/stomp/server/http-error.js';
import { PreAuthLimiter } from '../../adapters/stomp/server/pre-auth-limiter.js';
import type { RequestReader } from '../../adapters/stomp/server/request-reader.js';
import { SessiondError } from '../../application/errors.js';
import type { JwtVerifier } from '../../application/ports/identity/jwt-verifier.js';
import { AdmitMessage } from '../../application/sockets/admit-message.js';
import { AuthenticateSocket } from '../../application/sockets/authenticate-socket.js';
import { Broker } from '../../application/sockets/broker.js';
import { ConnectionMonitor } from '../../application/sockets/connection-monitor.js';
import { Handlers } from '../../application/sockets/handlers.js';
import { Presence } from '../../application/sockets/presence.js';
import { SocketReporter } from '../../application/sockets/socket-reporter.js';
import { SubscriberRemovals } from '../../application/sockets/subscriber-removals.js';
import { Tickets } from '../../application/sockets/tickets.js';
import { SESSION_QUEUE } from '../../domain/messaging/destination.js';
import { stompApi } from '../library/stomp-api.js';
import { endpointOptionsOf, jwtOptionsOf, socketLimitsOf } from '../settings/derive/sockets.js';
import { storeTimeoutOf } from '../settings/derive/store.js';
import type { ServiceContainer } from './service-container.js';

const NO_JWTS: JwtVerifier = {
  verify: () => Promise.reject(new SessiondError('BAD_CREDENTIALS', 'This server is not set up to accept JWTs')),
};

const ERROR_WRITER: HttpErrorWriter = {
  write: (response, error) => writeResponse(response, errorResponse(error)),
  serialize: (error) => serializeResponse(errorResponse(error)),
};

const SOCKET_SERVICES = [
  'authenticateSocket',
  'connectionMonitor',
  'broker',
  'subscriberRemovals',
  'admitMessage',
  'socketReporter',
] as const;

/**
 * How often to recheck the sessions of open sockets if the store is shared with another program. That program ends
 * sessions without publishing an event.
 */
const CHECK_SHARED_EVERY_MS = 4000;

export function bindSockets(container: ServiceContainer): void {
  container.bind('jwtVerifier', ['settings', 'logger', 'lifecycle'], ({ settings, logger, lifecycle }) => {
    const options = jwtOptionsOf(settings);
    if (!options) return NO_JWTS;
    const verifier = new JoseVerifier(options, logger);
    lifecycle.onClose(() => verifier.close());
    return verifier;
  });
  container.bind(
    'socketReporter',
    ['logger', 'reporter', 'metrics'],
    (it) => new SocketReporter(it.logger, it.reporter, it.metrics),
  );
  container.bind('tickets', ['ticketStore', 'rateLimiter'], (it) => new Tickets(it.ticketStore, it.rateLimiter));
  container.bind('stompHandlers', ['settings'], ({ settings }) => new Handlers(settings.websocket));
  container.bind('broker', ['bus', 'stompHandlers', 'settings'], ({ bus, stompHandlers, settings }) => {
    const maxMessageBytes = socketLimitsOf(settings).maxFrameBytes;
    return new Broker(bus, stompHandlers, { ...settings.websocket, maxMessageBytes });
  });
  container.bind(
    'subscriberRemovals',
    ['bus', 'markers', 'feed', 'connectionMonitor', 'socketReporter', 'lifecycle'],
    (it) => {
      const removals = new SubscriberRemovals(it.bus, it.markers, it.feed, it.connectionMonitor, it.socketReporter);
      it.lifecycle.onClose(() => removals.close());
      return removals;
    },
  );
  container.bind('stomp', ['broker', 'stompHandlers', 'subscriberRemovals', 'settings'], (it) =>
    stompApi(it, storeTimeoutOf(it.settings)),
  );
  container.bind('socketPresence', ['presence', 'reporter', 'socketReporter', 'settings', 'lifecycle'], (it) => {
    const { maxSessionsPerUser } = it.settings.websocket.session;
    const presence = new Presence(it.presence, it.reporter.events, it.socketReporter, maxSessionsPerUser);
    it.lifecycle.onClose(() => presence.close());
    return presence;
  });
  container.bind('authenticateSocket', ['validateSession', 'tickets', 'jwtVerifier'], (it) => {
    return new AuthenticateSocket(it.validateSession, it.tickets, it.jwtVerifier);
  });
  container.bind('admitMessage', ['validateSession', 'rateLimiter', 'socketReporter', 'settings'], (it) => {
    const { enabled, maxMessagesPerMinute } = it.settings.websocket.rateLimit;
    return new AdmitMessage(
      it.validateSession,
      it.rateLimiter,
      it.socketReporter,
      enabled ? maxMessagesPerMinute : undefined,
    );
  });
  container.bind(
    'connectionMonitor',
    ['registry', 'socketPresence', 'store', 'feed', 'socketReporter', 'settings', 'lifecycle'],
    (it) => {
      const { maxSessionsPerUser } = it.settings.websocket.session;
      const checkEveryMs = it.store.adopt ? CHECK_SHARED_EVERY_MS : undefined;
      const connectionMonitor = new ConnectionMonitor(
        it.registry,
        it.socketPresence,
        it.store,
        it.feed,
        it.socketReporter,
        maxSessionsPerUser,
        checkEveryMs,
      );
      it.lifecycle.onClose(() => connectionMonitor.close());
      return connectionMonitor;
    },
  );
  container.bind(
    'endpoint',
    [...SOCKET_SERVICES, 'validateSession', 'jwtVerifier', 'clientResolver', 'transport', 'settings', 'lifecycle'],
    ({ validateSession, jwtVerifier, clientResolver, transport, settings, lifecycle, ...services }) => {
      const requestReader: RequestReader = {
        requestContextOf: (request) => transport.requestContextOf(request),
        isFromDisallowedOrigin: (request) => clientResolver.isFromDisallowedOrigin(request),
        cookiesFor: (request, token, session) => transport.cookiesFor(request, token, session),
      };
      const { userPrefix, maxConnections } = settings.websocket;
      const shared = {
        ...services,
        preAuthLimiter: new PreAuthLimiter(),
        totalBacklog: { bytes: 0 },
        limits: socketLimitsOf(settings),
        tokenHeader: transport.headerName.toLowerCase(),
        noticeDestination: userPrefix + SESSION_QUEUE,
      };
      const connectionManager = new ConnectionManager(
        new Handshake(requestReader, validateSession, jwtVerifier),
        requestReader,
        shared,
        maxConnections,
      );
      const endpoint = new Endpoint(
        connectionManager,
        services.socketReporter,
        ERROR_WRITER,
        endpointOptionsOf(settings),
      );
      lifecycle.onClose(() => endpoint.close());
      return endpoint;
    },
  );
}
