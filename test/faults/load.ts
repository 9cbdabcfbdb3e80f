// Generates a seeded mix of requests on several nodes, and records every response.
import { setTimeout as pause } from 'node:timers/promises';
import { Tokens } from '../../src/application/sessions/tokens.js';
import { stompClient } from '../support/sockets.js';

const USERS = 24;
const WORKERS = 8;
const THINK_MS = 15;
const GIVE_UP_MS = 20_000;

/** Returns a seeded random number generator (mulberry32). */
export function seeded(seed) {
  return () => {
    let bits = (seed = (seed + 0x6d2b79f5) | 0);
    bits = Math.imul(bits ^ (bits >>> 15), bits | 1);
    bits ^= bits + Math.imul(bits ^ (bits >>> 7), bits | 61);
    return ((bits ^ (bits >>> 14)) >>> 0) / 2 ** 32;
  };
}

export class Load {
  history = { sessions: [], logins: [], responses: [], counts: [], auditRows: [] };
  /** Each item is { session, socket }. */
  sockets = [];
  #nodes;
  #isRunning = true;
  #working;

  /**
   * A fault may change the `nodes` list. A node with `isOut` gets no new requests, as if a load balancer had removed
   * it.
   */
  constructor(nodes, seed) {
    this.#nodes = nodes;
    this.#working = Array.from({ length: WORKERS }, (_, index) => this.#work(seeded(seed + index)));
  }

  async stop() {
    this.#isRunning = false;
    await Promise.all(this.#working);
  }

  async #work(random) {
    const pick = (list) => list[Math.floor(random() * list.length)];
    while (this.#isRunning) {
      const node = pick(this.#nodes.filter(({ isOut }) => !isOut));
      if (!node) {
        await pause(THINK_MS);
        continue;
      }
      const userId = `user-${Math.floor(random() * USERS)}`;
      const session = pick(this.history.sessions.slice(-100));
      const dice = random();
      if (!session || dice < 0.2) await this.login(node, userId);
      else if (dice < 0.65) await this.validate(node, session);
      else if (dice < 0.75) await this.#write(node, session, dice);
      else if (dice < 0.85) await this.end(node, session, dice < 0.82);
      else if (dice < 0.97) await this.count(node, userId, dice < 0.94 ? 'sessions' : 'sockets');
      else await this.#chat(node, session);
      await pause(random() * 2 * THINK_MS);
    }
  }

  async login(node, userId) {
    const { status, body, sentAt, respondedAt } = await this.#request(node, 'POST', '/admin/sessions', {
      admin: true,
      json: { userId },
    });
    this.history.logins.push({ userId, sentAt, respondedAt: status === undefined ? Infinity : respondedAt });
    if (status !== 201) return false;
    this.history.sessions.push({
      // For a bare token, `body.sessionId` is the token, and the audit log has its digest.
      id: new Tokens('id-only').read(body.token).id,
      token: body.token,
      userId,
      loginSentAt: sentAt,
      ends: [],
      validations: [],
    });
    return true;
  }

  async validate(node, session) {
    const { status, body, sentAt, respondedAt } = await this.#request(node, 'GET', '/sessions/validate', {
      cookie: session.token,
    });
    if (status === 200 || status === 401)
      session.validations.push({ sentAt, respondedAt, verdict: body.code ?? 'valid' });
    return status;
  }

  /** An accepted write counts as a validation that found the session valid. */
  async #write(node, session, json) {
    const path = `/admin/sessions/${session.id}/attributes/a`;
    const { status, sentAt, respondedAt } = await this.#request(node, 'PUT', path, { admin: true, json });
    if (status === 204) session.validations.push({ sentAt, respondedAt, verdict: 'valid' });
  }

  async end(node, session, isLogout) {
    const end = { sentAt: performance.now() };
    session.ends.push(end);
    const { status, respondedAt } = await (isLogout
      ? this.#request(node, 'POST', '/sessions/logout', { cookie: session.token })
      : this.#request(node, 'DELETE', `/admin/sessions/${session.id}`, { admin: true }));
    Object.assign(end, { respondedAt, isAcknowledged: status === 204 || status === 200 });
    return end.isAcknowledged;
  }

  async count(node, userId, kind) {
    const path = `/admin/${kind === 'sockets' ? 'connections' : 'sessions'}/user/${userId}`;
    const { status, body } = await this.#request(node, 'GET', path, { admin: true });
    if (status === 200) this.history.counts.push({ kind, userId, count: body.length });
    return status === 200;
  }

  /** An accepted socket also counts as a validation that found the session valid. */
  async #chat(node, session) {
    const sentAt = performance.now();
    const socket = await stompClient(node, { token: session.token });
    this.sockets.push({ session, socket });
    if (!socket.connected) return;
    session.validations.push({ sentAt, respondedAt: performance.now(), verdict: 'valid' });
    if (socket.client.connected) socket.client.publish({ destination: '/pub/room', body: 'hello' });
  }

  async #request(node, method, path, options) {
    const sentAt = performance.now();
    const timer = new AbortController();
    const tooLate = pause(GIVE_UP_MS, { error: 'no answer' }, { signal: timer.signal });
    const pending = node.send(method, path, options).catch((error) => ({ error: error.message }));
    const { status, body, cookie, error } = await Promise.race([pending, tooLate]).finally(() => timer.abort());
    const respondedAt = performance.now();
    this.history.responses.push({
      ...{ request: `${method} ${path}`, status, error, sentAt, respondedAt, tookMs: respondedAt - sentAt },
      ...{ clearsCookie: cookie === '', isLogout: path === '/sessions/logout', nodeWasKilled: node.wasKilled === true },
    });
    return { status, body, sentAt, respondedAt };
  }
}
