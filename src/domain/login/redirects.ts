import type { RefusalCode } from '../session/ending.js';
import { MAX_RETURN_TO_LENGTH } from './return-to.js';

export interface RedirectUrls {
  readonly invalidSessionUrl: string | undefined;
  readonly expiredUrl: string | undefined;
  readonly authenticationErrorUrl: string | undefined;
}

export const SIGN_IN_PATH = '/sessions/sign-in';
/** With its other parameters, the URL must fit the 4 KiB that nginx allows for a response's headers by default. */
const MAX_ENCODED_LENGTH = 3000;

/** The page that the visitor asked for. */
export interface RequestedPage {
  readonly origin: string;
  /** The path and the query. */
  readonly uri: string;
}

/**
 * Returns the URL to redirect a page navigation to when it needs a login. As in Spring Security, `invalid-session-url`
 * takes precedence over `expired-url`. `fallbackUrl` applies where neither does.
 */
export function redirectFor(
  code: RefusalCode | 'REAUTHENTICATION_REQUIRED',
  { invalidSessionUrl, expiredUrl }: RedirectUrls,
  requested?: RequestedPage,
  fallbackUrl?: string,
): string | undefined {
  // Only sessiond's own page is known to explain an eviction.
  const explainsEviction = expiredUrl !== undefined || invalidSessionUrl?.split('?')[0]?.endsWith(SIGN_IN_PATH);
  const forEviction = explainsEviction ? (invalidSessionUrl ?? expiredUrl) : undefined;
  const url = (code === 'SESSION_LIMIT' ? forEviction : invalidSessionUrl) ?? fallbackUrl;
  return url && withReturnTo(withParameter(url, 'reason', code), requested);
}

/** A login page at an absolute URL may be on another host, so it gets the origin too. */
function withReturnTo(url: string, requested: RequestedPage | undefined): string {
  if (!requested?.uri.startsWith('/')) return url;
  const isRelative = /^\/(?!\/)/.test(url) && !/^\/[/\\]/.test(requested.uri);
  const returnTo = (isRelative ? '' : requested.origin) + requested.uri;
  const encoded = new URLSearchParams({ '': returnTo }).toString().slice(1);
  const fits = returnTo.length <= MAX_RETURN_TO_LENGTH && encoded.length <= MAX_ENCODED_LENGTH;
  return fits ? withParameter(url, 'return_to', encoded) : url;
}

/** Returns the URL to redirect a page navigation to when the session limit has refused its login. */
export function loginRedirectFor(code: string, { authenticationErrorUrl: url }: RedirectUrls): string | undefined {
  return code === 'SESSION_LIMIT' ? url && withParameter(url, 'reason', code) : undefined;
}

/** Sets one query parameter of a relative or absolute URL, and leaves the rest as it is written. */
export function withParameter(url: string, name: string, value: string): string {
  const [, path = '', query = '', fragment = ''] = /^([^?#]*)\??([^#]*)(.*)$/s.exec(url) ?? [];
  const others = query.split('&').filter((pair) => pair !== '' && pair.split('=')[0] !== name);
  return `${path}?${[...others, `${name}=${value}`].join('&')}${fragment}`;
}
