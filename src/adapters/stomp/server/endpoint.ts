import type { IncomingMessage, RequestListener, Server, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { WebSocketServer, type ServerOptions } from 'ws';
import { INTERNAL_ERROR, SessiondError } from '../../../application/errors.js';
import type { SocketReporter } from '../../../application/sockets/socket-reporter.js';
import { pathBelow } from '../../../domain/messaging/destination.js';
import type { SockJsLimits } from '../transport/sockjs/http-transport.js';
import { SockJsHttp, sockJsRequestAt } from '../transport/sockjs/sockjs-http.js';
import { SockJsWebSocketTransport } from '../transport/sockjs/websocket-transport.js';
import { ignore, WebSocketTransport } from '../transport/websocket-transport.js';
import type { ConnectionManager } from './connection-manager.js';
import { HttpError, type HttpErrorWriter } from './http-error.js';
import { interceptUpgrades } from './intercept-upgrades.js';

export interface EndpointOptions {
  readonly path: string;
  /** The size limit of one WebSocket message or one SockJS POST. */
  readonly maxPayloadBytes: number;
  readonly handshakeTimeoutMs: number;
  /** Undefined when SockJS is off. */
  readonly sockJs: SockJsLimits | undefined;
}

const SUBPROTOCOLS = ['v12.stomp', 'v11.stomp', 'v10.stomp'];
/** How long a client has to read the remaining output and complete the close handshake. */
const CLOSE_TIMEOUT_MS = 10_000;
/** Refuses an upgrade whose method is not GET. The SockJS protocol gives this response no body. */
const METHOD_NOT_ALLOWED =
  'HTTP/1.1 405 Method Not Allowed\r\nAllow: GET\r\nConnection: close\r\nContent-Length: 0\r\n\r\n';

/** Handles an HTTP server's requests under the socket path, and passes all others to the server's own listeners. */
export class Endpoint {
  private readonly webSockets: WebSocketServer;
  private readonly sockJs: SockJsHttp | undefined;
  private readonly cookies = new WeakMap<IncomingMessage, string[]>();

  constructor(
    private readonly connectionManager: ConnectionManager,
    private readonly reporter: SocketReporter,
    private readonly errorWriter: HttpErrorWriter,
    private readonly options: EndpointOptions,
  ) {
    const { maxPayloadBytes, sockJs } = options;
    this.sockJs = sockJs && new SockJsHttp(connectionManager, { ...sockJs, maxPayloadBytes });
    const serverOptions: ServerOptions & { closeTimeout: number } = {
      noServer: true,
      clientTracking: false,
      autoPong: false,
      perMessageDeflate: false,
      maxPayload: maxPayloadBytes,
      closeTimeout: CLOSE_TIMEOUT_MS,
      handleProtocols: (offered) => SUBPROTOCOLS.find((name) => offered.has(name)) ?? false,
    };
    this.webSockets = new WebSocketServer(serverOptions).on('headers', (headers, request) => {
      const setCookie = this.cookies.get(request);
      if (setCookie) headers.push(...setCookie.map((value) => `Set-Cookie: ${value}`), 'Cache-Control: no-store');
    });
  }

  attach(server: Server): void {
    const others = server.listeners('request') as RequestListener[];
    server.removeAllListeners('request').on('request', (request, response) => {
      if (!this.serve(request, response)) for (const listener of others) listener.call(server, request, response);
    });
    interceptUpgrades(server, (request) => {
      const Transport = this.transportClassFor(request);
      return Transport && ((socket, head) => void this.upgrade(request, socket, head, Transport));
    });
  }

  close(): Promise<void> {
    return this.connectionManager.closeAll();
  }

  private serve(request: IncomingMessage, response: ServerResponse): boolean {
    const path = this.pathOf(request);
    const at = path === undefined ? undefined : sockJsRequestAt(path);
    if (!at || !this.sockJs) return false;
    this.sockJs.serve(request, response, at, queryOf(request)).catch((error: unknown) => {
      const httpError = this.toHttpError(error);
      if (response.headersSent) response.destroy();
      else this.errorWriter.write(response, httpError);
    });
    return true;
  }

  private transportClassFor(request: IncomingMessage): typeof WebSocketTransport | undefined {
    const path = request.headers.upgrade?.toLowerCase() === 'websocket' ? this.pathOf(request) : undefined;
    if (path === undefined) return undefined;
    // SockJS servers offer a plain WebSocket at /websocket, and Spring clients are often configured to use it.
    if (['', '/', '/websocket'].includes(path)) return WebSocketTransport;
    return this.sockJs && sockJsRequestAt(path)?.transport === 'websocket' ? SockJsWebSocketTransport : undefined;
  }

  private async upgrade(
    request: IncomingMessage,
    socket: Duplex,
    head: Buffer,
    Transport: typeof WebSocketTransport,
  ): Promise<void> {
    socket.on('error', ignore);
    if (request.method !== 'GET') {
      socket.end(METHOD_NOT_ALLOWED, () => socket.destroy());
      return;
    }
    const timer = setTimeout(() => socket.destroy(), this.options.handshakeTimeoutMs);
    try {
      const { handshakeResult, setCookie } = await this.connectionManager.admit(request, queryOf(request));
      if (setCookie !== undefined) this.cookies.set(request, setCookie);
      this.webSockets.handleUpgrade(request, socket, head, (webSocket) =>
        this.connectionManager.open(new Transport(webSocket, socket), handshakeResult),
      );
    } catch (error) {
      socket.end(this.errorWriter.serialize(this.toHttpError(error)), () => socket.destroy());
    } finally {
      clearTimeout(timer);
    }
  }

  private pathOf({ url = '' }: IncomingMessage): string | undefined {
    const { path } = this.options;
    return url.startsWith(path) ? pathBelow(path, url.split('?', 1)[0] ?? '') : undefined;
  }

  private toHttpError(error: unknown): HttpError {
    if (error instanceof HttpError) return error;
    this.reporter.failed(error, 'a socket handshake');
    return error instanceof SessiondError
      ? new HttpError(503, error.code, error.message)
      : new HttpError(500, INTERNAL_ERROR.code, INTERNAL_ERROR.message);
  }
}

function queryOf({ url = '' }: IncomingMessage): URLSearchParams {
  return new URLSearchParams(url.replace(/^[^?]*/, ''));
}
