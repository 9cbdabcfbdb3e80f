// The classes of Spring Security that the context's reader and writer share.

export const SECURITY_PACKAGE = 'org.springframework.security.';

export const CLASS_NAMES = {
  context: `${SECURITY_PACKAGE}core.context.SecurityContextImpl`,
  abstractToken: `${SECURITY_PACKAGE}authentication.AbstractAuthenticationToken`,
  passwordToken: `${SECURITY_PACKAGE}authentication.UsernamePasswordAuthenticationToken`,
  authority: `${SECURITY_PACKAGE}core.authority.SimpleGrantedAuthority`,
  user: `${SECURITY_PACKAGE}core.userdetails.User`,
} as const;

/** The boolean properties of a UserDetails, in the order of a Java stream. */
export const USER_FLAGS = ['accountNonExpired', 'accountNonLocked', 'credentialsNonExpired', 'enabled'];
