import { errors, jwtVerify, type JWTVerifyOptions, type JWTVerifyResult } from 'jose';
import { SessiondError } from '../../application/errors.js';
import type { JwtIdentity, JwtVerifier } from '../../application/ports/identity/jwt-verifier.js';
import type { Logger } from '../../application/ports/telemetry/logger.js';
import { isUserId } from '../../domain/login/user.js';
import { isNestedTooDeep, MAX_JSON_DEPTH } from '../../domain/values/json-depth.js';
import { claimAt } from '../../domain/login/claims.js';
import { parseClaims } from './claims.js';
import { algorithmsOf, PUBLIC_KEY_ALGORITHMS, readPublicKey } from './public-key.js';
import { RemoteKeySet } from './remote-key-set.js';
import { RolesReader } from './roles.js';

export interface JwtOptions {
  readonly secret: string | undefined;
  /** A public key or a certificate, in PEM format. */
  readonly publicKey: string | undefined;
  readonly jwksUrl: string | undefined;
  readonly issuer: string | undefined;
  readonly audience: string | undefined;
  /** The claim that holds the audience. Defaults to `aud`. */
  readonly audienceClaim?: string;
  /** The tolerance for `nbf` and `exp`, in milliseconds. If unset, `nbf` gets the default and `exp` gets none. */
  readonly clockTolerance?: number | undefined;
  readonly userClaim: string;
  readonly rolesClaim: string;
}

export const DEFAULT_CLOCK_TOLERANCE_MS = 30_000;
const HMAC_ALGORITHMS = ['HS256', 'HS384', 'HS512'];

export class JoseVerifier implements JwtVerifier {
  private readonly verifySigned: (jwt: string) => Promise<JWTVerifyResult>;
  private readonly keySet: RemoteKeySet | undefined;
  private readonly roles: RolesReader;

  constructor(
    private readonly options: JwtOptions,
    log?: Logger,
  ) {
    const { secret = '', publicKey, jwksUrl, issuer, clockTolerance = DEFAULT_CLOCK_TOLERANCE_MS } = options;
    const checks: JWTVerifyOptions = { issuer, requiredClaims: ['exp'], clockTolerance: clockTolerance / 1000 };
    if (jwksUrl !== undefined) {
      const keySet = (this.keySet = new RemoteKeySet(jwksUrl, log));
      this.verifySigned = (jwt) => keySet.verify(jwt, { ...checks, algorithms: PUBLIC_KEY_ALGORITHMS });
    } else if (publicKey !== undefined) {
      const key = readPublicKey(publicKey);
      this.verifySigned = (jwt) => jwtVerify(jwt, key, { ...checks, algorithms: algorithmsOf(key) });
    } else {
      this.verifySigned = (jwt) => jwtVerify(jwt, Buffer.from(secret), { ...checks, algorithms: HMAC_ALGORITHMS });
    }
    this.roles = new RolesReader(options.rolesClaim, log);
  }

  async verify(jwt: string): Promise<JwtIdentity> {
    const { audience, audienceClaim = 'aud', userClaim } = this.options;
    const [header = '', body = ''] = jwt.split('.', 2).map((part) => Buffer.from(part, 'base64url').toString());
    if (isNestedTooDeep(header) || isNestedTooDeep(body))
      throw badToken(`it is more than ${MAX_JSON_DEPTH} levels deep`);
    const { payload } = await this.verifySigned(jwt).catch((error: unknown) => {
      throw error instanceof SessiondError ? error : badToken(reasonFor(error));
    });

    const expiresAt = this.expiryOf(payload.exp ?? 0);
    const claims = parseClaims(body);
    if (audience !== undefined && ![claimAt(claims, audienceClaim)].flat().includes(audience)) {
      throw badToken(`the "${audienceClaim}" claim does not hold the expected audience`);
    }
    const userId = claimAt(claims, userClaim);
    if (typeof userId !== 'string' || !isUserId(userId)) throw badToken(`the "${userClaim}" claim is no user ID`);
    const username = [claims.name, claims.preferred_username].find((name) => typeof name === 'string') ?? userId;
    return { user: { userId, username, roles: this.roles.read(claims) }, expiresAt };
  }

  /** Aborts any fetch of the key set that is in progress. */
  close(): void {
    this.keySet?.close();
  }

  /**
   * Returns when the token stops being valid. A token that has expired but is within the clock tolerance stays valid
   * until the tolerance ends. Otherwise its socket would be closed as soon as it opened.
   */
  private expiryOf(expSeconds: number): number {
    const now = Date.now();
    const expiresAt = expSeconds * 1000;
    if (expiresAt > now) return expiresAt;
    const toleratedUntil = expiresAt + (this.options.clockTolerance ?? 0);
    if (toleratedUntil > now) return toleratedUntil;
    throw badToken('"exp" claim timestamp check failed');
  }
}

function reasonFor(error: unknown): string {
  if (error instanceof errors.JWTClaimValidationFailed && error.claim === 'nbf' && error.reason === 'check_failed') {
    return 'its "nbf" is further ahead than jwt.clock-tolerance allows';
  }
  return error instanceof errors.JOSEError ? error.message : 'it cannot be checked';
}

function badToken(reason: string): SessiondError {
  return new SessiondError('BAD_CREDENTIALS', `The JWT is not accepted: ${reason}`);
}
