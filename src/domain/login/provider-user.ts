// Turns the claims of an OpenID provider into a user.
import { claimAt, type Claims } from './claims.js';
import { isUserId, USER_ID_RULE, type User } from './user.js';

/** A user ID is the value of one claim between two fixed texts. */
export interface UserIdTemplate {
  readonly prefix: string;
  readonly claim: string;
  readonly suffix: string;
}

export interface ClaimMapping {
  readonly userId: UserIdTemplate;
  readonly nameClaim: string;
  readonly groupsClaim: string;
  readonly groupRoles: Readonly<Record<string, readonly string[]>>;
  readonly defaultRoles: readonly string[];
}

type Mapped = { readonly ok: true; readonly user: User } | { readonly ok: false; readonly reason: string };

/** Parses a template such as `oidc:{sub}`. */
export function parseUserIdTemplate(text: string): UserIdTemplate | undefined {
  const [, prefix = '', claim, suffix = ''] = /^([^{}]*)\{([^{}\s]+)\}([^{}]*)$/.exec(text) ?? [];
  return claim !== undefined && isUserId(text) ? { prefix, claim, suffix } : undefined;
}

export function fillTemplate({ prefix, suffix }: UserIdTemplate, value: string): string {
  return prefix + value + suffix;
}

/** Returns whether the claims hold all that the mapping reads, so that there is no need to ask for more. */
export function hasAllClaims(claims: Claims, mapping: ClaimMapping): boolean {
  const needed = [
    mapping.userId.claim,
    mapping.nameClaim,
    ...(mapping.userId.claim === 'email' ? ['email_verified'] : []),
    ...(usesGroups(mapping) ? [mapping.groupsClaim] : []),
  ];
  return needed.every((path) => claimAt(claims, path) !== undefined);
}

/** Each claim is read from the first of `sources` that has it. */
export function providerUserOf(sources: readonly Claims[], mapping: ClaimMapping): Mapped {
  const { claim } = mapping.userId;
  // An address that nobody has verified may be another person's. One source must not vouch for another's address.
  const trusted = claim === 'email' ? sources.filter((claims) => claims.email_verified === true) : sources;
  const value = textOf(firstClaim(trusted, claim));
  if (value === undefined) {
    const missing = claim === 'email' ? 'verified e-mail address' : `usable ${claim} claim`;
    return { ok: false, reason: `The provider gave no ${missing} for this account` };
  }
  const userId = fillTemplate(mapping.userId, value);
  if (!isUserId(userId)) return { ok: false, reason: `The user ID of this account is not ${USER_ID_RULE}` };

  const names = [mapping.nameClaim, 'preferred_username', 'email'].map((path) => textOf(firstClaim(sources, path)));
  const groups = [firstClaim(sources, mapping.groupsClaim)].flat().flatMap((group) => textOf(group) ?? []);
  const mapped = Object.entries(mapping.groupRoles).flatMap(([group, roles]) => (groups.includes(group) ? roles : []));
  const roles = [...new Set([...mapping.defaultRoles, ...mapped])];
  return { ok: true, user: { userId, username: names.find(isUserId) ?? userId, roles } };
}

/** Returns whether the provider sent a reference in place of the groups, as Entra ID does above 200 of them. */
export function hasGroupsElsewhere(sources: readonly Claims[], mapping: ClaimMapping): boolean {
  const has = (path: string): boolean => firstClaim(sources, path) !== undefined;
  return usesGroups(mapping) && !has(mapping.groupsClaim) && has(`_claim_names.${mapping.groupsClaim}`);
}

function usesGroups({ groupRoles }: ClaimMapping): boolean {
  return Object.keys(groupRoles).length > 0;
}

function firstClaim(sources: readonly Claims[], path: string): unknown {
  return sources.map((claims) => claimAt(claims, path)).find((value) => value !== undefined);
}

/** A larger number may have been rounded to that of another user or group. */
function textOf(value: unknown): string | undefined {
  if (Number.isSafeInteger(value)) return String(value);
  return typeof value === 'string' && value !== '' ? value : undefined;
}
