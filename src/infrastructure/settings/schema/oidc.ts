import { parseUserIdTemplate } from '../../../domain/login/provider-user.js';
import { isUserId } from '../../../domain/login/user.js';
import { isSecureUrl } from '../../../domain/values/secure-url.js';
import { optional, setting } from './setting.js';
import { flag, listOf, mapOf, oneOf, password, text, textThat, type ValueParser } from './value-parsers.js';

export const CALLBACK_PATH = '/sessions/oidc/callback';

const isBareUrl = (url: string): boolean => /^https?:\/\/[^/@?#;\s]+(\/[^?#;\s]*)?$/i.test(url) && URL.canParse(url);

// Given the URL of the discovery document itself, openid-client would not compare the issuer in it.
const issuer = textThat(
  'an https:// URL without a query or /.well-known/, or such an http:// URL on loopback',
  (url) => isBareUrl(url) && isSecureUrl(url) && !url.includes('/.well-known/'),
);
const redirectUrl = textThat(
  `an https:// or http:// URL that ends in ${CALLBACK_PATH}`,
  (url) => isBareUrl(url) && new URL(url).pathname.endsWith(CALLBACK_PATH),
);
const webUrl = textThat('an https:// or http:// URL', (url) => /^https?:$/.test(URL.parse(url)?.protocol ?? ''));
const scopeList = listOf(textThat('a scope', (scope) => /^[!#-[\]-~]+$/.test(scope)));
/** Providers write scopes with spaces between them. */
const scopes: ValueParser<readonly string[]> = {
  ...scopeList,
  parse: (raw) => scopeList.parse(typeof raw === 'string' ? raw.trim().replace(/[\s,]+/g, ',') : raw),
};
const roles = listOf(textThat('a role', isUserId));

export const oidc = {
  issuer: optional(issuer, "The OpenID provider's issuer URL. Setting it turns on single sign-on."),
  clientId: optional(text, "sessiond's client ID at the provider."),
  clientSecret: optional(password, "The client's secret. The key of the sign-in cookies is derived from it too."),
  clientAuth: setting(
    oneOf('post', 'basic'),
    'post',
    'How the secret is sent to the provider: as `client_secret_post` or as `client_secret_basic`.',
  ),
  redirectUrl: optional(
    redirectUrl,
    `The URL at which browsers reach \`${CALLBACK_PATH}\`. Register it at the provider.`,
  ),
  name: setting(text, 'single sign-on', 'The name on the button of the sign-in page, after "Sign in with".'),
  scopes: setting(scopes, ['openid', 'profile', 'email'], 'The scopes to ask for. They must include `openid`.'),
  userId: setting(
    textThat('text with one claim in braces, such as oidc:{sub}', parseUserIdTemplate),
    'oidc:{sub}',
    "The user ID. The prefix keeps the provider's users apart from all others. `{email}` is accepted only if " +
      '`email_verified` is `true`.',
  ),
  nameClaim: setting(
    text,
    'name',
    'The claim that holds the display name. Without it, `preferred_username`, `email` or the user ID is shown.',
  ),
  groupsClaim: setting(
    text,
    'groups',
    "The claim that holds the user's groups. Use dots for a nested claim, as in `realm_access.roles`.",
  ),
  groupRoles: setting(mapOf(text, roles), {}, 'The roles that each group gives. Any other group gives none.'),
  defaultRoles: setting(roles, [], 'The roles of every user who signs in at the provider.'),
  logout: setting(flag, true, "Have `POST /sessions/sign-out` go on to end the user's session at the provider."),
  postLogoutRedirectUrl: optional(
    webUrl,
    'Where the provider sends the browser after a sign-out. Register it there. Use the URL of ' +
      "`/sessions/oidc/signed-out`, which follows `return_to`. If unset, the browser stays on the provider's page.",
  ),
};
