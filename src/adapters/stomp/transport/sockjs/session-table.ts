import type { SockJsHttpTransport } from './http-transport.js';
import type { SockJsSessionOwner } from './session-owner.js';

export interface SockJsSession {
  readonly httpTransport: SockJsHttpTransport;
  readonly owner: SockJsSessionOwner;
}

/** Closed sessions do not count toward the node's socket limit, so they need a limit of their own. */
const MAX_CLOSED_SESSIONS = 1000;

/** This node's SockJS sessions over HTTP, by ID. A closed session stays for a while, to repeat its close frame. */
export class SessionTable {
  private readonly sessions = new Map<string, SockJsSession>();
  /** The timers that remove the closed sessions, oldest first. */
  private readonly removals = new Map<string, NodeJS.Timeout>();

  constructor(private readonly keepClosedMs: number) {}

  get(id: string): SockJsSession | undefined {
    return this.sessions.get(id);
  }

  add(id: string, session: SockJsSession): void {
    this.sessions.set(id, session);
  }

  /** Called once the session's transport is destroyed. A session that has no close frame is forgotten at once. */
  retire(id: string): void {
    if (!this.sessions.get(id)?.httpTransport.isClosing) return this.remove(id);
    this.removals.set(id, setTimeout(() => this.remove(id), this.keepClosedMs).unref());
    const [oldest = id] = this.removals.keys();
    if (this.removals.size > MAX_CLOSED_SESSIONS) this.remove(oldest);
  }

  private remove(id: string): void {
    clearTimeout(this.removals.get(id));
    this.removals.delete(id);
    this.sessions.delete(id);
  }
}
