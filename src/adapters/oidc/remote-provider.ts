import { SessiondError } from '../../application/errors.js';
import type {
  FlowSecrets,
  OpenIdProvider,
  ProviderIdentity,
} from '../../application/ports/identity/openid-provider.js';
import type { LogoutNotice } from '../../domain/login/provider-session.js';
import type { Claims } from '../../domain/login/claims.js';
import { discover, type Discovered, type ProviderOptions } from './discovery.js';
import { refusalFor } from './provider-errors.js';
import { identifierIn, verifyLogoutToken, verifyToken } from './provider-tokens.js';

/** A provider must send `auth_time` only if the request has a `max_age`. Some add this to a 32-bit time. */
const DEFAULT_MAX_AGE_SECONDS = 365 * 24 * 3600;
const DISCOVERY_RETRY_MS = 1000;

/** Talks to the provider through `openid-client`. It makes no request until the first login or logout. */
export class RemoteProvider implements OpenIdProvider {
  private discovery: Promise<Discovered> | undefined;
  private retryAt = 0;

  constructor(private readonly options: ProviderOptions) {}

  async authorizationUrl(secrets: FlowSecrets, maxAgeSeconds: number | undefined): Promise<string> {
    const { client, configuration } = await this.discovered();
    return client.buildAuthorizationUrl(configuration, {
      redirect_uri: this.options.redirectUrl,
      scope: this.options.scopes.join(' '),
      state: secrets.state,
      nonce: secrets.nonce,
      code_challenge: await client.calculatePKCECodeChallenge(secrets.codeVerifier),
      code_challenge_method: 'S256',
      // Glewlwyd refuses a `max_age` of 0, so `prompt` demands the new login.
      max_age: String(Math.max(1, maxAgeSeconds ?? DEFAULT_MAX_AGE_SECONDS)),
      ...(maxAgeSeconds === 0 && { prompt: 'login' }),
    }).href;
  }

  async exchange(query: URLSearchParams, { state, nonce, codeVerifier }: FlowSecrets): Promise<ProviderIdentity> {
    if (query.has('error')) throw providerRefusal(query);
    const discovered = await this.discovered();
    try {
      // The URL is built from the settings, because the Host header may be forged, or be that of a proxy's upstream.
      const url = new URL(`?${query.toString()}`, this.options.redirectUrl);
      const checks = { expectedState: state, expectedNonce: nonce, pkceCodeVerifier: codeVerifier };
      const tokens = await discovered.client.authorizationCodeGrant(discovered.configuration, url, checks);
      const idToken = tokens.id_token ?? '';
      // `openid-client` checks the claims, and leaves the signature to TLS.
      const claims = await verifyToken(idToken, discovered);
      const sub = identifierIn(claims, 'sub');
      if (sub === undefined) throw new Error('the "sub" claim is empty');
      const authenticatedAt =
        typeof claims.auth_time === 'number' ? Math.max(0, Math.floor(claims.auth_time) * 1000) : 0;
      const userInfo = (): Promise<Claims> => fetchUserInfo(discovered, tokens.access_token, sub);
      return { sub, sid: identifierIn(claims, 'sid'), authenticatedAt, idToken, claims, userInfo };
    } catch (error) {
      throw badResponse(error);
    }
  }

  async endSessionUrl(idToken: string | undefined, state: string | undefined): Promise<string | undefined> {
    const { client, configuration, metadata } = await this.discovered();
    if (metadata.end_session_endpoint === undefined) return undefined;
    const back = this.options.postLogoutRedirectUrl;
    return client.buildEndSessionUrl(configuration, {
      ...(idToken !== undefined && { id_token_hint: idToken }),
      ...(back !== undefined && { post_logout_redirect_uri: back }),
      ...(back !== undefined && state !== undefined && { state }),
    }).href;
  }

  async verifyLogoutToken(token: string): Promise<LogoutNotice> {
    return verifyLogoutToken(token, await this.discovered()).catch((error: unknown) => {
      throw refusalFor(error, 'INVALID_REQUEST', 'The logout token is not valid');
    });
  }

  /** Concurrent calls share one request. A failure is repeated for a moment, so that visitors cannot flood the provider. */
  private discovered(): Promise<Discovered> {
    if (this.discovery && performance.now() < this.retryAt) return this.discovery;
    this.retryAt = Infinity;
    this.discovery = discover(this.options);
    this.discovery.catch(() => (this.retryAt = performance.now() + DISCOVERY_RETRY_MS));
    return this.discovery;
  }
}

async function fetchUserInfo(
  { client, configuration, metadata }: Discovered,
  accessToken: string,
  sub: string,
): Promise<Claims> {
  if (metadata.userinfo_endpoint === undefined) return {};
  return client.fetchUserInfo(configuration, accessToken, sub).catch((error: unknown) => {
    throw badResponse(error);
  });
}

function badResponse(error: unknown): SessiondError {
  return refusalFor(error, 'BAD_CREDENTIALS', "The provider's answer could not be verified");
}

/** The page shows only a well-formed code. Free text from a URL could mislead the user, so it goes to the log alone. */
function providerRefusal(query: URLSearchParams): SessiondError {
  const code = /^[a-z_]{1,50}$/.exec(query.get('error') ?? '')?.[0] ?? 'unknown_error';
  const cause = new Error(`${code}: ${query.get('error_description')?.slice(0, 300) ?? 'no description'}`);
  return new SessiondError('LOGIN_REFUSED', `The provider did not sign you in (${code})`, { cause });
}
