import type { SignInOptions } from '../../../adapters/http/routes/sign-in/sign-in.js';
import type { ChatConfig, PageConfig } from '../../../adapters/web/page-config.js';
import { SESSION_QUEUE } from '../../../domain/messaging/destination.js';
import type { Settings } from '../schema/schema.js';

/** The pages have no script, so they cannot use the token header. */
export function hasSignInPages({ pages, session }: Settings): boolean {
  return pages.signIn && session.transport !== 'header';
}

export function signInOptionsOf({ users, session, oidc }: Settings, hasOwnAuthenticator: boolean): SignInOptions {
  return {
    hasPasswords: hasOwnAuthenticator || users.source !== 'none',
    hasRememberMe: session.rememberMe.enabled,
    isCookieStrict: session.cookie.sameSite === 'Strict',
    providerName: oidc.issuer === undefined ? undefined : oidc.name,
  };
}

export function pageConfigOf(settings: Settings): PageConfig {
  const { session, admin, pages, audit, websocket } = settings;
  return {
    title: pages.title,
    tokenHeader: session.headerName,
    accountParameter:
      session.accounts.enabled && session.transport !== 'header' ? session.accounts.parameter : undefined,
    adminRole: admin.role,
    hasAccountPage: pages.account,
    hasConsole: pages.console,
    hasAudit: audit.enabled,
    hasSignInPages: hasSignInPages(settings),
    hasProvider: settings.oidc.issuer !== undefined,
    rememberMe: session.rememberMe.enabled ? { usualSeconds: session.timeout / 1000 } : undefined,
    chat: websocket.enabled ? chatConfigOf(settings) : undefined,
  };
}

function chatConfigOf({ websocket, pages }: Settings): ChatConfig {
  const { path, relay, brokerPrefixes, userPrefix, rateLimit, session } = websocket;
  const [sendTo, readFrom] = Object.entries(relay)[0] ?? [brokerPrefixes[0], brokerPrefixes[0]];
  return {
    socketPath: path,
    room: pages.chat && sendTo && readFrom ? { sendTo: `${sendTo}/lobby`, readFrom: `${readFrom}/lobby` } : undefined,
    notices: userPrefix + SESSION_QUEUE,
    socketsPerUser: session.maxSessionsPerUser,
    messagesPerMinute: rateLimit.enabled ? rateLimit.maxMessagesPerMinute : -1,
  };
}
