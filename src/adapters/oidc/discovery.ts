import { createRemoteJWKSet, customFetch as keySetFetch, errors, type JWTVerifyGetKey } from 'jose';
import type * as OpenIdClient from 'openid-client';
import { CLOCK_TOLERANCE_MS } from '../../domain/login/provider-session.js';
import { isSecureUrl } from '../../domain/values/secure-url.js';
import { explain, outageIn, providerUnavailable } from './provider-errors.js';
import { providerFetch } from './provider-fetch.js';

export interface ProviderOptions {
  readonly issuer: string;
  readonly clientId: string;
  readonly clientSecret: string;
  readonly clientAuth: 'post' | 'basic';
  readonly redirectUrl: string;
  readonly postLogoutRedirectUrl: string | undefined;
  readonly scopes: readonly string[];
}

export interface Discovered {
  readonly client: typeof OpenIdClient;
  readonly configuration: OpenIdClient.Configuration;
  readonly metadata: OpenIdClient.ServerMetadata;
  readonly keyFor: JWTVerifyGetKey;
}

const REQUIRED_ENDPOINTS = ['authorization_endpoint', 'token_endpoint', 'jwks_uri'] as const;
const OPTIONAL_ENDPOINTS = ['userinfo_endpoint', 'end_session_endpoint'] as const;
/** Anyone can cause a fetch of the keys, by sending a logout token with an unknown key ID. */
const KEY_FETCH_INTERVAL_MS = 1000;

/** Reads the provider's discovery document. Rejects with USERS_UNAVAILABLE, whose cause says what is wrong. */
export async function discover(options: ProviderOptions): Promise<Discovered> {
  // Only a node that has a provider pays for loading the library.
  const client = await import('openid-client');
  const { clientId, clientSecret, clientAuth } = options;
  const issuer = new URL(options.issuer);
  const authenticate = (clientAuth === 'basic' ? client.ClientSecretBasic : client.ClientSecretPost)(clientSecret);
  const configuration = await client
    .discovery(issuer, clientId, { [client.clockTolerance]: CLOCK_TOLERANCE_MS / 1000 }, authenticate, {
      [client.customFetch]: providerFetch,
      // eslint-disable-next-line @typescript-eslint/no-deprecated -- the settings allow plain HTTP only on loopback
      execute: issuer.protocol === 'http:' ? [client.allowInsecureRequests] : [],
    })
    .catch((error: unknown) => {
      throw outageIn(error) ?? providerUnavailable(`discovery failed: ${explain(error)}${namedIssuerIn(error)}`);
    });

  const metadata: OpenIdClient.ServerMetadata = configuration.serverMetadata();
  const endpoints = [...REQUIRED_ENDPOINTS, ...OPTIONAL_ENDPOINTS.filter((name) => metadata[name] !== undefined)];
  const isUsable = (url = ''): boolean => isSecureUrl(url) && (issuer.protocol === 'http:' || /^https:/i.test(url));
  const unusable = endpoints.find((name) => !isUsable(metadata[name]));
  if (unusable) throw providerUnavailable(`discovery failed: ${unusable} is not an https:// URL`);
  return { client, configuration, metadata, keyFor: keysAt(metadata.jwks_uri ?? '') };
}

function namedIssuerIn(error: unknown): string {
  const named = (error as { cause?: { body?: { issuer?: unknown } } }).cause?.body?.issuer;
  return typeof named === 'string' ? `. The provider calls itself ${named.slice(0, 200)}` : '';
}

/** A key set that cannot be read is an outage. It does not show that a token is forged. */
function keysAt(url: string): JWTVerifyGetKey {
  // The library's own interval starts only after a success.
  let last: { at: number; response: Promise<Response> } | undefined;
  const fetchAtIntervals: typeof providerFetch = async (...request) => {
    if (!last || performance.now() - last.at >= KEY_FETCH_INTERVAL_MS)
      last = { at: performance.now(), response: providerFetch(...request) };
    return (await last.response).clone();
  };
  const keys = createRemoteJWKSet(new URL(url), {
    [keySetFetch]: fetchAtIntervals,
    cooldownDuration: KEY_FETCH_INTERVAL_MS,
  });
  return (header, token) =>
    keys(header, token).catch((error: unknown) => {
      if (error instanceof errors.JWKSNoMatchingKey || error instanceof errors.JWKSMultipleMatchingKeys) throw error;
      throw outageIn(error) ?? providerUnavailable(`jwks_uri cannot be used: ${explain(error)}`);
    });
}
