// Writes a user ID, a name or a role as a header value. Percent-decoding always gives the text back, so two different
// texts never have the same value, not even in different encodings.

export type IdentityEncoding = 'full' | 'minimal';

/**
 * Matches what the minimal encoding escapes: everything but letters, digits and the punctuation of common user IDs.
 * That covers commas, which separate roles, and braces, which proxies read as placeholders. HTTP strips a space at
 * either end of a value, which would turn "admin " into "admin".
 */
const UNSAFE = /[^\w !#$&'()*+\-./:=@\\|~]+|^ | $/gu;

export function encodeIdentity(text: string, encoding: IdentityEncoding): string {
  return encoding === 'full' ? percentEncode(text) : text.replace(UNSAFE, percentEncode);
}

export function encodeRoles(roles: readonly string[], encoding: IdentityEncoding): string {
  return roles.map((role) => encodeIdentity(role, encoding)).join(',');
}

/** `encodeURIComponent` throws on a lone surrogate. Valid user IDs and roles have none. */
function percentEncode(text: string): string {
  return encodeURIComponent(text.replace(/\p{Cs}/gu, '\uFFFD'));
}
