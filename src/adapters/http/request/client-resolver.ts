import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import type { Logger } from '../../../application/ports/telemetry/logger.js';
import { MAX_USER_AGENT_LENGTH } from '../../../domain/session/binding.js';
import type { Client } from '../../../domain/session/session.js';
import { canonicalAddress, isPrivate, rangeMatcher } from './addresses.js';

interface Peer {
  readonly address: string | undefined;
  readonly isProxy: boolean;
  /** Undefined until the peer has sent X-Forwarded-For without being trusted. */
  isPrivate?: boolean;
}

const MAX_HOPS = 16;
export const SAFE_METHODS = new Set(['GET', 'HEAD', 'OPTIONS']);

export function headerOf(request: IncomingMessage, name: string): string | undefined {
  const value = request.headers[name];
  return Array.isArray(value) ? value[0] : value;
}

/**
 * Truncates a long User-Agent. The result is a copy, because a string slice would keep the whole header in memory for
 * as long as a socket or a session refers to it.
 */
export function truncateUserAgent(userAgent: string): string {
  return userAgent.length > MAX_USER_AGENT_LENGTH
    ? structuredClone(userAgent.slice(0, MAX_USER_AGENT_LENGTH))
    : userAgent;
}

/** Determines where a request comes from. X-Forwarded-* headers are used only if a trusted proxy sent them. */
export class ClientResolver {
  private readonly isTrusted: (address: string) => boolean;
  private readonly allowedOrigins: ReadonlySet<string>;
  private readonly peers = new WeakMap<Socket, Peer>();
  private readonly trustsNoProxy: boolean;
  private hasWarned = false;

  constructor(
    settings: { trustedProxies: readonly string[]; allowedOrigins: readonly string[] },
    private readonly log?: Logger,
  ) {
    this.trustsNoProxy = settings.trustedProxies.length === 0;
    this.isTrusted = rangeMatcher(settings.trustedProxies);
    this.allowedOrigins = new Set(settings.allowedOrigins);
  }

  clientOf(request: IncomingMessage): Client {
    return { ipAddress: this.addressOf(request), userAgent: truncateUserAgent(request.headers['user-agent'] ?? '') };
  }

  /**
   * Warns if Koa's `app.proxy` is on but no proxy is trusted. sessiond does not follow `app.proxy`, because that would
   * mean trusting the headers of any peer.
   */
  checkKoaProxy(isOn: boolean): void {
    if (!isOn || !this.trustsNoProxy) return;
    this.warnOnce(
      {},
      "Koa's app.proxy is on but server.trusted-proxies is empty, so the proxy's address is recorded as the client's",
    );
  }

  isHttps(request: IncomingMessage): boolean {
    const forwarded = this.forwarded(request, 'x-forwarded-proto');
    return forwarded === undefined
      ? (request.socket as Partial<TLSSocket>).encrypted === true
      : /^(https|wss)$/i.test(forwarded);
  }

  hostOf(request: IncomingMessage): string {
    return (this.forwarded(request, 'x-forwarded-host') ?? request.headers.host ?? '').toLowerCase();
  }

  /** Returns the origin at which the client reached sessiond or its trusted proxy. */
  originOf(request: IncomingMessage): string {
    return `${this.isHttps(request) ? 'https' : 'http'}://${this.hostOf(request)}`;
  }

  isAllowedOrigin(origin: string | undefined): boolean {
    return origin !== undefined && this.allowedOrigins.has(origin);
  }

  /**
   * Returns whether a browser sent the request from a page of another origin that is not an allowed origin. Clients
   * other than browsers send neither Origin nor Sec-Fetch-Site, so they are never foreign.
   */
  isFromDisallowedOrigin(request: IncomingMessage): boolean {
    const { origin } = request.headers;
    if (this.isAllowedOrigin(origin)) return false;
    const site = headerOf(request, 'sec-fetch-site');
    if (site !== undefined) return site !== 'same-origin' && site !== 'none';
    if (origin === undefined) return false;
    // A plain HTTP request may have come through a proxy that terminates TLS, so an https origin is always accepted.
    const schemes = this.isHttps(request) ? ['https'] : ['https', 'http'];
    return !schemes.some((scheme) => URL.parse(`${scheme}://${this.hostOf(request)}`)?.origin === origin);
  }

  isCrossSiteWrite(request: IncomingMessage, method = request.method ?? ''): boolean {
    return !SAFE_METHODS.has(method) && this.isFromDisallowedOrigin(request);
  }

  /**
   * Returns the address of the nearest hop that is not a trusted proxy. X-Forwarded-For entries to the left of it come
   * from that client, and cannot be trusted.
   */
  private addressOf(request: IncomingMessage): string | undefined {
    const peer = this.peerOf(request.socket);
    let { address, isProxy } = peer;
    if (!isProxy) {
      if (!this.hasWarned && request.headers['x-forwarded-for'] !== undefined) this.checkUntrustedPeer(peer);
      return address;
    }
    const forwarded = headerOf(request, 'x-forwarded-for') ?? '';
    const hops = forwarded.includes(',') ? forwarded.split(',').slice(-MAX_HOPS) : [forwarded];
    while (isProxy) {
      const hop = canonicalAddress(hops.pop() ?? '');
      if (hop === undefined) break;
      [address, isProxy] = [hop, this.isTrusted(hop)];
    }
    return address;
  }

  /**
   * Warns about an untrusted peer that sent X-Forwarded-For, but only if its address is private. Such a peer is
   * probably the operator's own proxy, whereas a public peer could be anybody.
   */
  private checkUntrustedPeer(peer: Peer): void {
    peer.isPrivate ??= peer.address !== undefined && isPrivate(peer.address);
    if (!peer.isPrivate) return;
    this.warnOnce(
      { peer: peer.address },
      "X-Forwarded-For came from a peer that is not in server.trusted-proxies, so the peer's address is recorded as the client's",
    );
  }

  private warnOnce(fields: { peer?: string | undefined }, message: string): void {
    if (this.hasWarned) return;
    this.hasWarned = true;
    this.log?.warn({ ...fields, hint: "List your proxy's address or range in server.trusted-proxies" }, message);
  }

  private forwarded(request: IncomingMessage, name: string): string | undefined {
    return this.peerOf(request.socket).isProxy ? headerOf(request, name)?.split(',')[0]?.trim() : undefined;
  }

  private peerOf(socket: Socket): Peer {
    let peer = this.peers.get(socket);
    if (!peer) {
      const address = canonicalAddress(socket.remoteAddress ?? '');
      this.peers.set(socket, (peer = { address, isProxy: address !== undefined && this.isTrusted(address) }));
    }
    return peer;
  }
}
