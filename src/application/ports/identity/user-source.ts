import type { SourceStamp } from '../../../domain/login/authentication.js';
import type { User } from '../../../domain/login/user.js';

export interface UserRecord extends User {
  readonly passwordHash: string;
  readonly disabled: boolean;
}

export interface UsersChanges {
  /** The users who were removed or disabled. */
  readonly disabledIds: readonly string[];
  /** The users whose roles or password changed. */
  readonly changedIds: readonly string[];
}

export interface UserSource extends Pick<SourceStamp, 'name' | 'fileId'> {
  /** Returns the user whose ID is exactly `userId`, or undefined if there is none. */
  find(userId: string): Promise<UserRecord | undefined>;

  /** Like `find`, but never answers from a file that may be half written, because the answer can end sessions. */
  findToCompare(userId: string): Promise<UserRecord | undefined>;

  /**
   * Returns a hash to verify when the user does not exist, so that the attempt takes as long as one for a real user.
   * Returns undefined if no such hash is known.
   */
  decoyHash(userId: string): string | undefined;
}

export interface PasswordVerifier {
  /**
   * Returns whether the password matches the hash. If the hash is missing or unreadable, it does a typical amount of
   * hashing work and then returns false. Rejects with OVERLOADED when it is too busy.
   *
   * Waiting checks are served from each `network` in turn, so that a flood from one network does not delay the others.
   */
  verify(password: string, hash: string | undefined, network: string): Promise<boolean>;
}
