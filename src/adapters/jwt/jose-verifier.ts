import { createPublicKey, type KeyObject } from 'node:crypto';
import { createRemoteJWKSet, errors, jwtVerify } from 'jose';
import type { JWTPayload, JWTVerifyGetKey, JWTVerifyOptions, JWTVerifyResult } from 'jose';
import { ConfigError } from '../../application/config-error.js';
import { SessiondError } from '../../application/errors.js';
import type { JwtIdentity, JwtVerifier } from '../../application/ports/jwt-verifier.js';
import { isUserId, MAX_ROLES } from '../../domain/session.js';

export interface JwtOptions {
  readonly secret: string | undefined;
  /** PEM: a public key or a certificate. */
  readonly publicKey: string | undefined;
  readonly jwksUrl: string | undefined;
  readonly issuer: string | undefined;
  readonly audience: string | undefined;
  readonly userClaim: string;
  readonly rolesClaim: string;
}

/** The key decides the algorithm, never the token: else a public key could be passed off as an HMAC secret. */
const ALGORITHMS: Readonly<Record<string, string[]>> = {
  rsa: ['RS256', 'RS384', 'RS512', 'PS256', 'PS384', 'PS512'],
  prime256v1: ['ES256'],
  secp384r1: ['ES384'],
  secp521r1: ['ES512'],
  ed25519: ['EdDSA', 'Ed25519'],
};
const MIN_RSA_BITS = 2048;

export class JoseVerifier implements JwtVerifier {
  private readonly keyFor: JWTVerifyGetKey;
  private readonly algorithms: string[];

  constructor(private readonly options: JwtOptions) {
    const { secret = '', publicKey, jwksUrl } = options;
    if (jwksUrl !== undefined) {
      [this.keyFor, this.algorithms] = [remoteKeys(jwksUrl), Object.values(ALGORITHMS).flat()];
    } else {
      const [key, algorithms] = publicKey === undefined ? [Buffer.from(secret), ['HS256']] : readPublicKey(publicKey);
      [this.keyFor, this.algorithms] = [() => key, algorithms];
    }
  }

  async verify(jwt: string): Promise<JwtIdentity> {
    const { issuer, audience, userClaim, rolesClaim } = this.options;
    const checks = { algorithms: this.algorithms, issuer, audience, requiredClaims: ['exp'] };
    const { payload } = await verifyWithAnyKey(jwt, this.keyFor, checks).catch((error: unknown) => {
      throw error instanceof SessiondError ? error : badToken(error instanceof errors.JOSEError ? error.message : '');
    });
    const claims = withExactIntegers(jwt);
    const userId = claimOf(claims, userClaim);
    if (typeof userId !== 'string' || !isUserId(userId)) throw badToken(`the "${userClaim}" claim is no user ID`);
    const username = [claims.name, claims.preferred_username].find((name) => typeof name === 'string') ?? userId;
    const user = { userId, username, roles: rolesOf(claimOf(claims, rolesClaim)) };
    return { user, expiresAt: (payload.exp ?? 0) * 1000 };
  }
}

/** While an issuer changes keys, several of its set fit a token that names none. */
async function verifyWithAnyKey(
  jwt: string,
  keyFor: JWTVerifyGetKey,
  checks: JWTVerifyOptions,
): Promise<JWTVerifyResult> {
  try {
    return await jwtVerify(jwt, keyFor, checks);
  } catch (error) {
    if (!(error instanceof errors.JWKSMultipleMatchingKeys)) throw error;
    for await (const key of error) {
      const verified = await jwtVerify(jwt, key, checks).catch((cause: unknown) => {
        if (!(cause instanceof errors.JWSSignatureVerificationFailed)) throw cause;
      });
      if (verified) return verified;
    }
    throw new errors.JWSSignatureVerificationFailed();
  }
}

function badToken(reason: string): SessiondError {
  return new SessiondError('BAD_CREDENTIALS', `The JWT is not accepted: ${reason || 'it cannot be checked'}`);
}

function readPublicKey(pem: string): [KeyObject, string[]] {
  try {
    const key = createPublicKey(pem);
    const { namedCurve = key.asymmetricKeyType ?? '', modulusLength = Infinity } = key.asymmetricKeyDetails ?? {};
    const algorithms = ALGORITHMS[namedCurve];
    if (algorithms && modulusLength >= MIN_RSA_BITS) return [key, algorithms];
  } catch {
    // The message below covers this too.
  }
  const kinds = `RSA of ${MIN_RSA_BITS} bits or more, P-256, P-384, P-521 or Ed25519`;
  throw new ConfigError(`jwt.public-key-file must hold a public key or certificate in PEM form: ${kinds}`);
}

/** A key set that cannot be fetched says nothing about the token. */
function remoteKeys(url: string): JWTVerifyGetKey {
  const keys = createRemoteJWKSet(new URL(url));
  return (header, token) =>
    keys(header, token).catch((cause: unknown) => {
      if (cause instanceof errors.JWKSNoMatchingKey || cause instanceof errors.JWKSMultipleMatchingKeys) throw cause;
      throw new SessiondError('USERS_UNAVAILABLE', 'The JWT key set is unavailable', { cause, retryAfterSeconds: 5 });
    });
}

/** The claims with every integer as its digits. As numbers, two 64-bit user IDs could round to the same one. */
function withExactIntegers(jwt: string): JWTPayload {
  const json = Buffer.from(jwt.split('.')[1] ?? '', 'base64url').toString();
  const quoteInteger = (part: string): string => (/^-?\d+$/.test(part) ? `"${part}"` : part);
  return JSON.parse(json.trim().replace(/"(?:[^"\\]|\\.)*"|-?\d[\d.eE+-]*/g, quoteInteger)) as JWTPayload;
}

/** A claim of exactly this name, or else a path such as `realm_access.roles`. */
function claimOf(claims: JWTPayload, name: string): unknown {
  const inner = (node: unknown, key: string): unknown => (node as JWTPayload | null | undefined)?.[key];
  return claims[name] ?? name.split('.').reduce(inner, claims);
}

function rolesOf(claim: unknown): string[] {
  const roles: unknown[] = typeof claim === 'string' ? claim.split(/[\s,]+/) : [claim].flat();
  return roles.filter((role): role is string => typeof role === 'string' && role !== '').slice(0, MAX_ROLES);
}
