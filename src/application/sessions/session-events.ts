import { EventEmitter } from 'node:events';
import type { EndCode } from '../../domain/session/ending.js';
import type { SessionEvent } from '../../domain/session/event.js';

interface SessionEventPayload {
  readonly sessionId: string;
  /** Undefined for an anonymous session. */
  readonly userId: string | undefined;
}

interface SessionEndPayload extends SessionEventPayload {
  readonly code: EndCode;
}

interface SocketEventPayload {
  readonly userId: string;
  readonly connectionId: string;
  /** The number of sockets that the user now has, on all nodes. */
  readonly totalSessions: number;
}

/**
 * A `session.*` or `socket.*` event is emitted once in the cluster, on the node that made the change. A
 * `cluster.session.*` event is emitted on every node.
 */
export interface SessionEventMap {
  'session.created': [SessionEventPayload];
  'session.refreshed': [SessionEventPayload];
  'session.ended': [SessionEndPayload];
  'cluster.session.created': [SessionEventPayload];
  'cluster.session.ended': [SessionEndPayload];
  'socket.connected': [SocketEventPayload];
  'socket.disconnected': [SocketEventPayload];
}

/**
 * Emits session events to the application. A listener that fails does not affect the other listeners, or the request
 * that caused the event.
 */
export class SessionEvents {
  readonly emitter = new EventEmitter<SessionEventMap>();

  constructor(private readonly onError: (error: unknown) => void) {}

  hasClusterListener(): boolean {
    return (
      this.emitter.listenerCount('cluster.session.created') + this.emitter.listenerCount('cluster.session.ended') > 0
    );
  }

  changed(event: SessionEvent, scope: '' | 'cluster.'): void {
    const { sessionId, userId } = event;
    if (event.kind === 'created') void this.emit(`${scope}session.created`, { sessionId, userId });
    else void this.emit(`${scope}session.ended`, { sessionId, userId, code: event.cause.code });
  }

  /** Resolves when the listeners have finished. It never rejects. */
  async emit<Name extends keyof SessionEventMap>(name: Name, payload: SessionEventMap[Name][0]): Promise<void> {
    const listeners = (this.emitter as EventEmitter).rawListeners(name) as ((payload: unknown) => unknown)[];
    await Promise.all(listeners.map((listener) => Promise.resolve(payload).then(listener).catch(this.onError)));
  }
}
