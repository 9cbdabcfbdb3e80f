import type { AdmitMessage } from '../../../application/sockets/admit-message.js';
import type { AuthenticateSocket } from '../../../application/sockets/authenticate-socket.js';
import type { Broker } from '../../../application/sockets/broker.js';
import type { ConnectionMonitor } from '../../../application/sockets/connection-monitor.js';
import type { SocketReporter } from '../../../application/sockets/socket-reporter.js';
import type { SubscriberRemovals } from '../../../application/sockets/subscriber-removals.js';
import type { PreAuthLimiter } from './pre-auth-limiter.js';
import type { SocketLimits } from './socket-limits.js';

/** The services and state that all sockets on a node share. */
export interface SocketServices {
  readonly authenticateSocket: AuthenticateSocket;
  readonly connectionMonitor: ConnectionMonitor;
  readonly broker: Broker;
  readonly subscriberRemovals: SubscriberRemovals;
  readonly admitMessage: AdmitMessage;
  readonly socketReporter: SocketReporter;
  readonly preAuthLimiter: PreAuthLimiter;
  /** The total unsent output of all sockets. */
  readonly totalBacklog: { bytes: number };
  readonly limits: SocketLimits;
  /** The name of the token header, in lower case. */
  readonly tokenHeader: string;
  /** The destination on which a client is told why its socket is being closed. */
  readonly noticeDestination: string;
}
