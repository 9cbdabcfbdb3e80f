import type { Client } from '../../domain/session/session.js';
import { reasonOf, SessiondError } from '../errors.js';
import type { LogFields, Logger } from '../ports/telemetry/logger.js';
import type { Metrics } from '../ports/telemetry/metrics.js';
import type { SessionReporter } from '../telemetry/session-reporter.js';
import type { AuthenticatedSocket } from './authenticated-socket.js';

/** Reports what happens on this node's sockets to the log and the metrics. */
export class SocketReporter {
  constructor(
    private readonly log: Logger,
    private readonly reporter: SessionReporter,
    private readonly metrics: Metrics,
  ) {}

  registered(socket: AuthenticatedSocket, totalSessions: number | undefined): void {
    this.log.info({ ...fieldsOf(socket), totalSessions }, 'Session registered');
  }

  removed(socket: AuthenticatedSocket, reason: string): void {
    const fields = { ...fieldsOf(socket), reason };
    if (reason === 'CONNECTION_LIMIT') this.log.info(fields, 'Removing oldest session for user');
    this.log.info(fields, 'Session removed');
  }

  messageArrived(bodyBytes: number): void {
    this.metrics.socketMessage(bodyBytes);
  }

  /** Only the first message over the limit in a window is logged. */
  rateExceeded(socket: AuthenticatedSocket, isFirst: boolean): void {
    this.metrics.socketRateExceeded();
    if (isFirst) this.log.warn({ ...fieldsOf(socket), reason: 'RATE_LIMIT_EXCEEDED' }, 'Rate limit exceeded for user');
  }

  connectFailed(client: Client, error: unknown): void {
    const code = error instanceof SessiondError ? error.code : undefined;
    this.log.error({ ...client, code, reason: reasonOf(error) }, 'WebSocket connection failed');
  }

  failed(error: unknown, during: string): void {
    this.reporter.failed(error, during);
  }
}

function fieldsOf({ connectionId, user, sessionId, client }: AuthenticatedSocket): LogFields {
  return { userId: user.userId, sessionId, connectionId, ...client };
}
