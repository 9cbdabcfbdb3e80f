import type { ProviderOptions } from '../../../adapters/oidc/discovery.js';
import { parseUserIdTemplate, type ClaimMapping } from '../../../domain/login/provider-user.js';
import type { Settings } from '../schema/schema.js';

/** Returns undefined if single sign-on is off. */
export function providerOptionsOf({ oidc }: Settings): ProviderOptions | undefined {
  const { issuer, clientId, clientSecret, redirectUrl } = oidc;
  if (!issuer || !clientId || !clientSecret || !redirectUrl) return undefined;
  // The token request sends the normalized URL, and a provider compares it with that of the authorization request.
  return { ...oidc, issuer, clientId, clientSecret, redirectUrl: new URL(redirectUrl).href };
}

export function claimMappingOf({ oidc }: Settings): ClaimMapping {
  const { nameClaim, groupsClaim, groupRoles, defaultRoles } = oidc;
  const userId = parseUserIdTemplate(oidc.userId);
  if (!userId) throw new TypeError('oidc.user-id has not been validated');
  return { userId, nameClaim, groupsClaim, groupRoles, defaultRoles };
}
