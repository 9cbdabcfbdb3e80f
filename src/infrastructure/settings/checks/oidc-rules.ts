import { MAX_ROLES } from '../../../domain/login/user.js';
import type { Settings } from '../schema/schema.js';
import type { Rule } from '../schema/setting.js';

export function oidcRules({ oidc, session }: Settings): Rule[] {
  const required = Object.entries({
    'oidc.issuer': oidc.issuer,
    'oidc.client-id': oidc.clientId,
    'oidc.client-secret': oidc.clientSecret,
    'oidc.redirect-url': oidc.redirectUrl,
  });
  const given = required.find(([, value]) => value !== undefined)?.[0];
  if (given === undefined) return [];
  const missing = required.flatMap(([key, value]) => (value ? [] : key));
  const roles = new Set([...oidc.defaultRoles, ...Object.values(oidc.groupRoles).flat()]);
  return [
    [missing.length > 0, `${given} is set, so ${missing.join(' and ')} must be set too`],
    [
      session.transport === 'header',
      'oidc.issuer is set, so session.transport must be cookie or both: a page cannot receive a token in a header',
    ],
    [!oidc.scopes.includes('openid'), 'oidc.scopes must include openid'],
    [
      roles.size > MAX_ROLES,
      `oidc.group-roles and oidc.default-roles name ${roles.size} roles, but a session holds at most ${MAX_ROLES}`,
    ],
  ];
}
