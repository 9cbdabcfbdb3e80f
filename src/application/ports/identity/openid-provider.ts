import type { LogoutNotice } from '../../../domain/login/provider-session.js';
import type { Claims } from '../../../domain/login/claims.js';

/** The random values that tie the provider's response to one attempt in one browser. */
export interface FlowSecrets {
  readonly state: string;
  readonly nonce: string;
  readonly codeVerifier: string;
}

export interface ProviderIdentity {
  readonly sub: string;
  readonly sid: string | undefined;
  /** When the user gave their credentials, or 0 if the provider did not say. */
  readonly authenticatedAt: number;
  readonly idToken: string;
  readonly claims: Claims;
  /** Asks the provider for more claims. Returns none if it has no userinfo endpoint. */
  userInfo(): Promise<Claims>;
}

/**
 * An OpenID provider. Every method rejects with USERS_UNAVAILABLE if the provider is needed and does not respond. No
 * error holds a token, a code or a secret.
 */
export interface OpenIdProvider {
  authorizationUrl(secrets: FlowSecrets, maxAgeSeconds: number | undefined): Promise<string>;

  /**
   * Exchanges the code in the callback's query. Rejects with LOGIN_REFUSED if the query holds the provider's error, and
   * with BAD_CREDENTIALS if the response or the ID token fails a check.
   */
  exchange(query: URLSearchParams, secrets: FlowSecrets): Promise<ProviderIdentity>;

  /** Returns the URL that ends the user's session at the provider, or undefined if it has no such endpoint. */
  endSessionUrl(idToken: string | undefined, state: string | undefined): Promise<string | undefined>;

  /** Rejects with INVALID_REQUEST unless the token is a recent logout token from the provider for this client. */
  verifyLogoutToken(token: string): Promise<LogoutNotice>;
}
