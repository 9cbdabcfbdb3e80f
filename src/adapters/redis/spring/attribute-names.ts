// The attributes of a Spring session that have a special meaning.

export const PRINCIPAL = 'org.springframework.session.FindByIndexNameSessionRepository.PRINCIPAL_NAME_INDEX_NAME';
export const SECURITY_CONTEXT = 'SPRING_SECURITY_CONTEXT';
export const EVICTED = 'org.springframework.session.security.SpringSessionBackedSessionInformation.EXPIRED';
/** For servlet applications and for WebFlux. */
export const CSRF_TOKENS = [
  'org.springframework.security.web.csrf.HttpSessionCsrfTokenRepository.CSRF_TOKEN',
  'org.springframework.security.web.server.csrf.WebSessionServerCsrfTokenRepository.CSRF_TOKEN',
];
/** Marks a session to which sessiond wrote a security context. If the context is gone, Spring has signed the user out. */
export const CONTEXT_WRITTEN = 'sessiond:securityContextWritten';

/**
 * When one of these attributes changes, the session's user is read again. Their digest is stored, and nodes of every
 * release must agree on it, so this list cannot change.
 */
export const IDENTITY_ATTRIBUTES = [
  'userId',
  'username',
  'roles',
  'ipAddress',
  'userAgent',
  PRINCIPAL,
  SECURITY_CONTEXT,
];
/** These describe one login, so the next login does not inherit them. */
export const LOGIN_ATTRIBUTES = [...IDENTITY_ATTRIBUTES, 'loginTime', 'lastAccessTime', EVICTED, CONTEXT_WRITTEN];
/** Spring Security's attributes hold password hashes, OAuth2 tokens, and the headers and cookies of a saved request. */
export const SECURITY_PREFIXES = ['SPRING_SECURITY_', 'org.springframework.security.'];
/** Spring casts these attributes to its own classes: flash attributes, the locale, session-scoped beans and others. */
const FRAMEWORK_PREFIXES = ['org.springframework.', 'scopedTarget.'];

/** Whether applications can neither read nor write the attribute. */
export function isHidden(name: string): boolean {
  return LOGIN_ATTRIBUTES.includes(name) || SECURITY_PREFIXES.some((prefix) => name.startsWith(prefix));
}

/** Whether any value that sessiond could write to the attribute would make Spring fail. */
export function isFrameworkObject(name: string): boolean {
  return FRAMEWORK_PREFIXES.some((prefix) => name.startsWith(prefix));
}
