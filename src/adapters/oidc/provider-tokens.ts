// Verifies the tokens that the provider signs.
import { hash } from 'node:crypto';
import { jwtVerify, type JWTPayload, type JWTVerifyOptions } from 'jose';
import { CLOCK_TOLERANCE_MS, LOGOUT_TOKEN_LIFE_MS, type LogoutNotice } from '../../domain/login/provider-session.js';
import { isUserId, USER_ID_RULE } from '../../domain/login/user.js';
import type { Discovered } from './discovery.js';

const LOGOUT_EVENT = 'http://schemas.openid.net/event/backchannel-logout';
const ALGORITHMS = ['RS', 'PS', 'ES']
  .flatMap((family) => [256, 384, 512].map((bits) => `${family}${bits}`))
  .concat('EdDSA', 'Ed25519');

/** Checks the signature, the issuer, the audience and the times. */
export async function verifyToken(
  token: string,
  { keyFor, metadata, configuration }: Discovered,
  checks: JWTVerifyOptions = {},
): Promise<JWTPayload> {
  const { payload } = await jwtVerify(token, keyFor, {
    ...checks,
    algorithms: ALGORITHMS,
    issuer: metadata.issuer,
    audience: configuration.clientMetadata().client_id,
    clockTolerance: CLOCK_TOLERANCE_MS / 1000,
  });
  return payload;
}

/** `exp`, `jti` and the `typ` header are not required, because some providers leave them out. */
export async function verifyLogoutToken(token: string, discovered: Discovered): Promise<LogoutNotice> {
  const claims = await verifyToken(token, discovered, { maxTokenAge: LOGOUT_TOKEN_LIFE_MS / 1000 });
  // These two checks keep an ID token, which a browser may have seen, from passing as a logout token.
  const event = (claims.events as Record<string, unknown> | null | undefined)?.[LOGOUT_EVENT];
  if (typeof event !== 'object' || event === null) throw new Error('the "events" claim has no logout event');
  if ('nonce' in claims) throw new Error('it has a "nonce" claim');
  const [sub, sid] = [identifierIn(claims, 'sub'), identifierIn(claims, 'sid')];
  if (sub === undefined && sid === undefined) throw new Error('it has neither a "sub" nor a "sid" claim');
  // The signature is left out of the ID, because one signature can be written in several ways.
  return { id: hash('sha256', JSON.stringify(claims), 'base64url'), issuedAt: (claims.iat ?? 0) * 1000, sub, sid };
}

/** Both claims are stored in the session, so their length is limited. */
export function identifierIn(claims: JWTPayload, name: 'sub' | 'sid'): string | undefined {
  const value: unknown = claims[name];
  if (value === undefined || value === null || value === '') return undefined;
  if (!isUserId(value)) throw new Error(`the "${name}" claim is not ${USER_ID_RULE}`);
  return value as string;
}
