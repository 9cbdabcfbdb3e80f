import { optional, setting } from './setting.js';
import { either, listOf, oneOf, text, textThat } from './value-parsers.js';

// A bare 3 is refused, because 3.0, 3.1 and 3.2 each need a different security context.
const bootVersion = textThat('a version from 2.7 to 4.x, such as 3.5', (version) =>
  /^((2\.7|3\.[0-5]|4\.\d+)(\.\d+)?|4)$/.test(version),
);
const securityVersion = textThat('a version from 5.7 to 7.x, such as 6.5', (version) =>
  /^((5\.[78]|6\.[0-5]|7\.\d+)(\.\d+)?|7)$/.test(version),
);
const fieldPath = textThat('up to 16 field names joined by dots, such as member.email', (path) =>
  /^[^\s.]{1,100}(\.[^\s.]{1,100}){0,15}$/.test(path),
);

export const spring = {
  bootVersion: optional(
    bootVersion,
    'The Spring Boot version of an application to share logins with. It selects the Spring layout, and changes the ' +
      "defaults of the serializer, `redis.spring.security-version`, the cookie and the lifetimes to Spring's.",
  ),
  securityVersion: setting(
    either(oneOf('off'), securityVersion, `${securityVersion.allowed}, or off`),
    'off',
    'The version of Spring Security for which each login writes a security context. With a wrong version, Spring ' +
      'fails every request of that session. `off` writes none, so Spring does not see logins made through sessiond.',
  ),
  serializer: setting(
    oneOf('json', 'jdk'),
    'json',
    "The Redis serializer that the Spring application uses, if `redis.layout` is `spring`. Spring's own " +
      'default is `jdk`.',
  ),
  userSource: setting(
    oneOf('security-context', 'attributes'),
    'security-context',
    'What names the user of a session that has both a security context and a `userId` attribute. `attributes` is ' +
      'safe only if the Spring application overwrites those attributes at each of its logins.',
  ),
  principalNamePath: optional(
    fieldPath,
    "The fields that lead to the user's name in the Spring application's own principal class.",
  ),
  requiredAuthorities: setting(
    listOf(text),
    [],
    'The authorities that a login made by Spring must all have, such as `FACTOR_PASSWORD` and `FACTOR_OTT`. Until ' +
      'it has them, sessiond treats the session as anonymous.',
  ),
};
