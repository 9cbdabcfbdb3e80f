// Writes the security context that Spring Security would store after a form login.
import { SessiondError } from '../../../../application/errors.js';
import type { User } from '../../../../domain/login/user.js';
import { JavaInstance, writeJava, type JavaClass } from '../java-writer.js';
import type { SerializerName } from '../serializer.js';
import { CLASS_NAMES, SECURITY_PACKAGE, USER_FLAGS } from './class-names.js';

export type ContextWriter = (user: User) => Buffer;

const OBJECT = 'Ljava/lang/Object;';
const STRING = 'Ljava/lang/String;';
const ACTIVE_USER = Object.fromEntries(USER_FLAGS.map((flag) => [flag, true]));

/** `securityVersion` is a version of Spring Security, such as `6.5`. */
export function contextWriterFor(serializer: SerializerName, securityVersion: string): ContextWriter {
  return serializer === 'jdk' ? jdkWriter(serialVersionUidOf(securityVersion)) : writeJson;
}

/** Throws if Spring Security could not load a context with the user's roles. */
export function checkRoles({ roles }: User): void {
  if (roles.some((role) => /^[\s\p{Cc}]*$/u.test(role))) {
    throw new SessiondError('INVALID_REQUEST', 'A role cannot be blank, because Spring Security rejects it');
  }
}

/** Java refuses a class whose UID is not the one it has. The UID followed the version until 6.2, and is fixed since. */
function serialVersionUidOf(securityVersion: string): bigint {
  const [major = 0, minor = 0] = securityVersion.split('.').map(Number);
  return BigInt(Math.min(620, major * 100 + minor * 10));
}

function jdkWriter(serialVersionUid: bigint): ContextWriter {
  const classOf = (name: string, fields: JavaClass['fields'], parent?: JavaClass): JavaClass => ({
    name,
    serialVersionUid,
    fields,
    parent,
  });
  const abstractToken: JavaClass = {
    name: CLASS_NAMES.abstractToken,
    serialVersionUid: -3194696462184782834n,
    fields: { authenticated: 'Z', authorities: 'Ljava/util/Collection;', details: OBJECT },
  };
  const context = classOf(CLASS_NAMES.context, {
    authentication: `L${SECURITY_PACKAGE.replaceAll('.', '/')}core/Authentication;`,
  });
  const token = classOf(CLASS_NAMES.passwordToken, { credentials: OBJECT, principal: OBJECT }, abstractToken);
  const authority = classOf(CLASS_NAMES.authority, { role: STRING });
  const user = classOf(CLASS_NAMES.user, {
    ...Object.fromEntries(USER_FLAGS.map((flag) => [flag, 'Z'])),
    authorities: 'Ljava/util/Set;',
    password: STRING,
    username: STRING,
  });

  return ({ userId, roles }) => {
    const authorities = roles.map((role) => new JavaInstance(authority, { role }));
    const principal = new JavaInstance(user, { username: userId, authorities: new Set(authorities), ...ACTIVE_USER });
    const authentication = new JavaInstance(token, { authenticated: true, authorities, principal });
    return writeJava(new JavaInstance(context, { authentication }));
  };
}

/** Only a mapper with Spring Security's Jackson module can read this. */
function writeJson({ userId, roles }: User): Buffer {
  const authorities = roles.map((authority) => ({ '@class': CLASS_NAMES.authority, authority }));
  const authentication = {
    '@class': CLASS_NAMES.passwordToken,
    authorities: ['java.util.Collections$UnmodifiableRandomAccessList', authorities],
    details: null,
    authenticated: true,
    principal: {
      '@class': CLASS_NAMES.user,
      password: null,
      username: userId,
      authorities: ['java.util.Collections$UnmodifiableSet', authorities],
      ...ACTIVE_USER,
    },
    credentials: null,
  };
  return Buffer.from(JSON.stringify({ '@class': CLASS_NAMES.context, authentication }));
}
