import { randomInt } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { ProtocolError } from '../../codec/frame.js';
import type { ConnectionManager } from '../../server/connection-manager.js';
import { HttpError } from '../../server/http-error.js';
import { ANOTHER_CONNECTION_FRAME } from './framing.js';
import { allowAnyOrigin, respondToPreflight } from './headers.js';
import { SockJsHttpTransport, type SockJsLimits } from './http-transport.js';
import type { PayloadFault } from './payload-decoder.js';
import { Receiver, type ReceivingTransport } from './receiver.js';
import { SessionTable } from './session-table.js';

export type SockJsRequest =
  | { readonly transport: 'greeting' | 'info' }
  | { readonly transport: ReceivingTransport | 'xhr_send' | 'websocket'; readonly session: string };

/** The path is `/<server>/<session>/<transport>`. The server part is only for load balancers, so it is ignored. */
const SESSION_PATH = /^\/[^/.]+\/([^/.]{1,128})\/(xhr|xhr_streaming|xhr_send|eventsource|websocket)$/;
const POSTED = new Set(['xhr', 'xhr_streaming', 'xhr_send']);

/** Identifies a SockJS request. `path` is the part of the URL path after the endpoint's own path. */
export function sockJsRequestAt(path: string): SockJsRequest | undefined {
  if (path === '' || path === '/') return { transport: 'greeting' };
  if (path === '/info') return { transport: 'info' };
  const [, session, transport] = SESSION_PATH.exec(path) ?? [];
  return session === undefined ? undefined : ({ transport, session } as SockJsRequest);
}

/** Serves the HTTP transports of SockJS. */
export class SockJsHttp {
  private readonly sessions: SessionTable;

  constructor(
    private readonly connectionManager: ConnectionManager,
    private readonly limits: SockJsLimits & { readonly maxPayloadBytes: number },
  ) {
    this.sessions = new SessionTable(limits.disconnectDelayMs);
  }

  async serve(
    request: IncomingMessage,
    response: ServerResponse,
    at: SockJsRequest,
    query: URLSearchParams,
  ): Promise<void> {
    allowAnyOrigin(request, response);
    const method = POSTED.has(at.transport) ? 'POST' : 'GET';
    if (request.method === 'OPTIONS') return respondToPreflight(request, response, method);
    if (request.method !== method) {
      // The protocol gives this response no body.
      response.writeHead(405, { Allow: `${method}, OPTIONS`, 'Content-Length': 0 }).end();
      return;
    }
    switch (at.transport) {
      case 'greeting':
        response.setHeader('Content-Type', 'text/plain; charset=UTF-8').end('Welcome to SockJS!\n');
        return;
      case 'info':
        return sendInfo(response);
      case 'websocket':
        throw new HttpError(400, 'INVALID_REQUEST', 'This route takes only a WebSocket upgrade');
      case 'xhr_send':
        return this.receiveMessages(request, response, await this.transportFor(request, at.session));
      default:
        return this.attach(request, response, at.session, at.transport, query);
    }
  }

  private async attach(
    request: IncomingMessage,
    response: ServerResponse,
    session: string,
    transport: ReceivingTransport,
    query: URLSearchParams,
  ): Promise<void> {
    const known = this.sessions.get(session) ? await this.transportFor(request, session) : undefined;
    const accepted = known ? undefined : await this.connectionManager.admit(request, query);
    if (response.destroyed) return;
    if (accepted?.setCookie) response.setHeader('Set-Cookie', accepted.setCookie);
    const receiver = new Receiver(response, transport, this.limits.streamLimitBytes);
    if (!accepted) return known?.attach(receiver);
    // Another request may have opened the session while this one was being checked.
    if (this.sessions.get(session)) return receiver.send(ANOTHER_CONNECTION_FRAME, true);

    const httpTransport = new SockJsHttpTransport(this.limits, () => this.sessions.retire(session));
    this.sessions.add(session, { httpTransport, owner: accepted.owner });
    this.connectionManager.open(httpTransport, accepted.handshakeResult);
    httpTransport.attach(receiver);
  }

  /**
   * Returns the session's transport after checking the caller. The session's name appears in URLs, and therefore in
   * proxy logs, so knowing the name must not be enough to take over the socket.
   */
  private async transportFor(request: IncomingMessage, name: string): Promise<SockJsHttpTransport> {
    const session = this.sessions.get(name);
    if (session && (await session.owner.isSameCaller(request))) return session.httpTransport;
    // A logout clears the cookie, and the client must still be able to fetch the closing notice.
    if (session?.httpTransport.isClosing && session.owner.isSameClient(request)) return session.httpTransport;
    throw noSuchSession();
  }

  private async receiveMessages(
    request: IncomingMessage,
    response: ServerResponse,
    httpTransport: SockJsHttpTransport,
  ): Promise<void> {
    if (httpTransport.isDestroyed) throw noSuchSession();
    if (httpTransport.isReceiving)
      throw new HttpError(409, 'INVALID_REQUEST', 'Another POST to this session is unfinished');
    httpTransport.isReceiving = true;
    request.on('data', (chunk: Buffer) =>
      httpTransport.listener ? httpTransport.listener.activity(chunk.length) : request.destroy(),
    );
    const payload = await readUpTo(request, this.limits.maxPayloadBytes).finally(
      () => (httpTransport.isReceiving = false),
    );
    if (payload) {
      const bytes = httpTransport.decoder.decode(payload);
      if (typeof bytes === 'string') throw payloadError(bytes);
      if (bytes.length > 0) httpTransport.listener?.received(bytes);
    } else {
      // Report an oversized body on the socket, because an HTTP error would hide the close code from the client.
      httpTransport.listener?.fail(
        new ProtocolError(`A POST may have at most ${this.limits.maxPayloadBytes} bytes`, 'TOO_LARGE'),
      );
    }
    response.writeHead(204, { 'Content-Type': 'text/plain; charset=UTF-8' }).end();
  }
}

/** The protocol fixes the status and the words of the first two errors, although the fault is the client's. */
function payloadError(fault: PayloadFault): HttpError {
  if (fault === 'empty') return new HttpError(500, 'INVALID_REQUEST', 'Payload expected.');
  if (fault === 'broken-json') return new HttpError(500, 'INVALID_REQUEST', 'Broken JSON encoding.');
  return new HttpError(400, 'INVALID_REQUEST', 'The body must be a JSON list of strings');
}

function noSuchSession(): HttpError {
  return new HttpError(404, 'NOT_FOUND', 'There is no such SockJS session on this node');
}

function sendInfo(response: ServerResponse): void {
  const info = { websocket: true, origins: ['*:*'], cookie_needed: true, entropy: randomInt(2 ** 32) };
  response.writeHead(200, { 'Content-Type': 'application/json; charset=UTF-8' }).end(JSON.stringify(info));
}

/**
 * Reads the body, or resolves with undefined if it exceeds `maxBytes`. The rest is then read and discarded, which keeps
 * the connection usable.
 */
function readUpTo(request: IncomingMessage, maxBytes: number): Promise<Buffer | undefined> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    request
      .on('data', (chunk: Buffer) => ((size += chunk.length) <= maxBytes ? chunks.push(chunk) : resolve(undefined)))
      .on('end', () => resolve(Buffer.concat(chunks)))
      .on('close', () => reject(new HttpError(400, 'INVALID_REQUEST', 'The body is incomplete')));
  });
}
