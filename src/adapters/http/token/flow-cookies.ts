import { createCipheriv, createDecipheriv, hkdfSync, randomBytes } from 'node:crypto';
import type { Attempt } from '../../../application/oidc/provider-login.js';
import { FLOW_LIFE_MS } from '../../../domain/login/provider-session.js';
import { replaceCookie, type Exchange } from '../response/exchange.js';

/** An attempt to sign in at the provider, and what to do when it succeeds. */
export interface Flow extends Attempt {
  readonly returnUrl: string | undefined;
  readonly remember: boolean | undefined;
  readonly alias: string;
  /** The token of the session to replace, for a callback that arrives without its SameSite=Strict cookie. */
  readonly token: string | undefined;
}

interface FlowCookieSettings {
  readonly clientSecret: string;
  readonly redirectUrl: string;
  /** Whether to use the `__Host-` prefix, which keeps a sibling subdomain from planting a flow of its own. */
  readonly isHostOnly: boolean;
}

const MAX_FLOWS = 8;
/** Half of the Cookie header that proxies accept by default. */
const MAX_TOTAL_BYTES = 4096;
/** Bounds the cookies that one request has decrypted, and that one response removes. */
const MAX_READ = 2 * MAX_FLOWS;
const [IV_BYTES, TAG_BYTES] = [12, 16];

/**
 * Keeps each flow in an encrypted cookie that is named after its `state`. Tabs can then finish in any order and on any
 * node, and a visitor who never signs in costs the store nothing.
 */
export class FlowCookies {
  private readonly key: Buffer;
  private readonly prefix: string;
  private readonly attributes: string;

  constructor({ clientSecret, redirectUrl, isHostOnly }: FlowCookieSettings) {
    const { protocol, pathname } = new URL('.', redirectUrl);
    const hasPrefix = isHostOnly && protocol === 'https:';
    this.key = Buffer.from(hkdfSync('sha256', clientSecret, redirectUrl, 'sessiond oidc flow 1', 32));
    this.prefix = `${hasPrefix ? '__Host-' : ''}oidc-flow.`;
    // The callback comes from the provider's site, so the cookie must be Lax.
    this.attributes = `Path=${hasPrefix ? '/' : pathname}; HttpOnly; SameSite=Lax${protocol === 'https:' ? '; Secure' : ''}`;
  }

  /** Sets the flow's cookie, and removes the oldest ones that no longer fit. */
  add(exchange: Exchange, flow: Flow): void {
    const value = this.seal(flow);
    const sizeOf = (state: string, sealed: string): number => `${this.prefix}${state}=${sealed}; `.length;
    const others = this.cookiesIn(exchange)
      .slice(0, MAX_READ)
      .map(([state, sealed]) => ({ state, size: sizeOf(state, sealed), at: this.open(state, sealed)?.startedAt ?? 0 }))
      .sort((one, other) => other.at - one.at);
    let bytes = sizeOf(flow.state, value);
    for (const [index, { state, size, at }] of others.entries()) {
      bytes += size;
      if (at === 0 || index + 1 >= MAX_FLOWS || bytes > MAX_TOTAL_BYTES) this.remove(exchange, state);
    }
    this.write(exchange, flow.state, value, FLOW_LIFE_MS / 1000);
  }

  /** Returns undefined if the browser has no such flow, or if it has expired or was altered. */
  find(exchange: Exchange, state: string | undefined): Flow | undefined {
    const cookie = this.cookiesIn(exchange).find(([name]) => name === state);
    return cookie && this.open(...cookie);
  }

  remove(exchange: Exchange, state: string): void {
    this.write(exchange, state, '', 0);
  }

  private write({ res }: Exchange, state: string, value: string, maxAgeSeconds: number): void {
    const name = this.prefix + state;
    replaceCookie(res, name, `${name}=${value}; Max-Age=${maxAgeSeconds}; ${this.attributes}`);
  }

  private cookiesIn({ req }: Exchange): [state: string, sealed: string][] {
    const own = (req.headers.cookie ?? '').split(/;\s*/).filter((pair) => pair.startsWith(this.prefix));
    return own.flatMap((pair) => {
      const [, state, sealed = ''] = /^([\w-]{1,64})=([\w-]+)$/.exec(pair.slice(this.prefix.length)) ?? [];
      return state === undefined ? [] : [[state, sealed]];
    });
  }

  /** The URL is kept out of the JSON, whose escapes could take the longest one past the size of a cookie. */
  private seal({ state, returnUrl = '', ...fields }: Flow): string {
    const iv = randomBytes(IV_BYTES);
    const cipher = createCipheriv('aes-256-gcm', this.key, iv).setAAD(Buffer.from(state));
    const encrypted = [cipher.update(`${JSON.stringify(fields)}\n${returnUrl}`), cipher.final()];
    return Buffer.concat([iv, ...encrypted, cipher.getAuthTag()]).toString('base64url');
  }

  private open(state: string, sealed: string): Flow | undefined {
    const bytes = Buffer.from(sealed, 'base64url');
    try {
      const iv = bytes.subarray(0, IV_BYTES);
      const decipher = createDecipheriv('aes-256-gcm', this.key, iv, { authTagLength: TAG_BYTES });
      decipher.setAAD(Buffer.from(state)).setAuthTag(bytes.subarray(-TAG_BYTES));
      const text = Buffer.concat([decipher.update(bytes.subarray(IV_BYTES, -TAG_BYTES)), decipher.final()]).toString();
      const [json = '', returnUrl] = text.split('\n');
      const flow = { ...(JSON.parse(json) as Flow), state, returnUrl: returnUrl === '' ? undefined : returnUrl };
      return Date.now() - flow.startedAt < FLOW_LIFE_MS ? flow : undefined;
    } catch {
      return undefined;
    }
  }
}
