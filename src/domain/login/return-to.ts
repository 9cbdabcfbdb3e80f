// Decides where a browser may be sent after it has signed in or out.

export const MAX_RETURN_TO_LENGTH = 2000;

export interface ReturnPolicy {
  /** The origin at which the browser reached sessiond. */
  readonly ownOrigin: string;
  readonly cookieDomain: string | undefined;
  readonly allowedOrigins: readonly string[];
}

/**
 * Returns the value to send as a redirect, or undefined if `returnTo` leads anywhere but to the own origin, the
 * cookie's domain or an allowed origin. A path stays a path, because behind a proxy the own origin may be unknown.
 */
export function returnUrlOf(returnTo: string, policy: ReturnPolicy): string | undefined {
  const [own, url] = [URL.parse(policy.ownOrigin), URL.parse(returnTo, policy.ownOrigin)];
  if (!own || !url || returnTo === '' || url.href.length > own.origin.length + MAX_RETURN_TO_LENGTH) return undefined;
  // A `blob:` URL has the origin of the URL inside it, so the scheme is checked too.
  if (!['http:', 'https:'].includes(url.protocol) || url.username !== '' || url.password !== '') return undefined;
  // A browser would take a path that starts with `//` for another host.
  const isPath = url.origin === own.origin && !URL.canParse(returnTo) && !url.pathname.startsWith('//');
  if (isPath) return url.href.slice(url.origin.length);
  if (policy.allowedOrigins.includes(url.origin)) return url.href;
  // A proxy may have terminated TLS without saying so, so HTTPS is accepted where HTTP is, but not the reverse.
  if (url.protocol === 'http:' && own.protocol === 'https:') return undefined;
  return url.host === own.host || isInDomain(url.hostname, policy.cookieDomain) ? url.href : undefined;
}

/** Returns whether the session cookie is sent to `returnUrl`. A cookie ignores the port. */
export function receivesCookie(returnUrl: string, { ownOrigin, cookieDomain }: ReturnPolicy): boolean {
  const { hostname } = new URL(returnUrl, ownOrigin);
  return hostname === new URL(ownOrigin).hostname || isInDomain(hostname, cookieDomain);
}

function isInDomain(hostname: string, cookieDomain: string | undefined): boolean {
  const domain = cookieDomain?.replace(/^\./, '').toLowerCase();
  return domain !== undefined && domain !== '' && `.${hostname}`.endsWith(`.${domain}`);
}
