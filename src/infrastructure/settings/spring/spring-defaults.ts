// The defaults that apply when sessions are shared with Spring.

/**
 * The cookie has no Max-Age, like Spring's own. A Max-Age could run out while the user is active only on the Spring
 * application's pages.
 */
export const SPRING_LAYOUT = {
  'redis.layout': 'spring',
  'redis.namespace': 'spring:session',
  'session.token-format': 'id-only',
  'session.cookie.base64': true,
  'session.cookie.max-age': 'browser',
};

/** Returns the settings that match an unconfigured Spring Boot application of this version. */
export function bootDefaultsOf(bootVersion: string): object {
  const [major, minor = '0'] = bootVersion.split('.');
  return {
    ...SPRING_LAYOUT,
    'redis.spring.serializer': 'jdk',
    // Boot 2.7 brings Security 5.7, Boot 3.5 brings 6.5, and so on.
    'redis.spring.security-version': `${Number(major) + 3}.${minor}`,
    'session.cookie.name': 'SESSION',
    'session.cookie.same-site': 'Lax',
    'session.absolute-timeout': 'off',
    'session.refresh.policy': 'every-request',
  };
}
