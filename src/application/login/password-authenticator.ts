import type { SourceStamp } from '../../domain/login/authentication.js';
import type { User } from '../../domain/login/user.js';
import type { Authenticator } from '../ports/identity/authenticator.js';
import type { PasswordVerifier, UserSource } from '../ports/identity/user-source.js';
import { sourceStampOf } from './source-stamp.js';

const stamps = new WeakMap<User, SourceStamp>();

/** Returns undefined for a user from an application's own authenticator. */
export function sourceStampFor(user: User): SourceStamp | undefined {
  return stamps.get(user);
}

export class PasswordAuthenticator implements Authenticator {
  constructor(
    private readonly users: UserSource,
    private readonly passwords: PasswordVerifier,
  ) {}

  async authenticate(userId: string, password: string, network: string): Promise<User | undefined> {
    const known = await this.users.find(userId);
    // Verify a hash even for an unknown user, so that the response time does not reveal who has an account.
    const matches = await this.passwords.verify(password, known?.passwordHash ?? this.users.decoyHash(userId), network);
    if (!known || known.disabled || !matches) return undefined;

    // Read the user again. The check may have been queued for seconds, and the account may have changed meanwhile.
    const current = await this.users.find(userId);
    if (!current || current.disabled || current.passwordHash !== known.passwordHash) return undefined;
    const user = { userId, username: current.username, roles: current.roles };
    stamps.set(user, sourceStampOf(this.users, current));
    return user;
  }
}
