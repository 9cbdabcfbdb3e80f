import { readFile, stat } from 'node:fs/promises';
import { setTimeout as pause } from 'node:timers/promises';
import { ConfigError } from '../../application/config-error.js';
import { reasonOf } from '../../application/errors.js';
import type { UserRecord, UsersChanges, UserSource } from '../../application/ports/identity/user-source.js';
import type { Logger } from '../../application/ports/telemetry/logger.js';
import { sha256 } from '../../application/sessions/tokens.js';
import { hasSameRoles } from '../../domain/session/role-change.js';
import { hasCode } from './private-file.js';
import { parseUsersFile, type UsersFormat } from './users-content.js';

type Users = ReadonlyMap<string, UserRecord>;

/** How long a version of the file must stay unchanged before it may end sessions. An editor may still be writing it. */
export const SETTLE_MS = 300;
const NO_CHANGES: UsersChanges = { disabledIds: [], changedIds: [] };

/** Looks up users in the users file. If the file becomes invalid, the last valid version stays in use. */
export class UsersFile implements UserSource {
  readonly name = 'file';
  fileId: string | undefined;
  private users: Users = new Map();
  private readAt = 0;
  private format: UsersFormat | undefined;
  private hashes: string[] = [];
  private fingerprint = '';
  private unreadableFingerprint = '';
  private reading: Promise<void> | undefined;
  /** The IDs of users who may have a session: those listed at startup, and those enabled in any later version. */
  private admitted = new Set<string>();
  /** `lastSeen` is the list at the latest call to `takeChanges`. `lastHandled` is the last one it acted on. */
  private lastSeen: Users = this.users;
  private lastHandled: Users = this.users;
  /** The list that the next one is compared with for new roles and passwords. */
  private lastChanged: Users = this.users;

  private constructor(
    private readonly path: string,
    private readonly log: Logger,
  ) {}

  /**
   * Rejects if the file is invalid. A missing file is allowed, because `sessiond users add` may create it later. It
   * causes a warning if the file is expected.
   */
  static async open(path: string, log: Logger, { isExpected = true } = {}): Promise<UsersFile> {
    const file = new UsersFile(path, log);
    await file.read().catch((error: unknown) => {
      if (error instanceof ConfigError) throw error;
      if (!hasCode(error, 'ENOENT')) throw new ConfigError(`${path}: cannot be read: ${reasonOf(error)}`);
      if (isExpected) log.warn({ file: path }, 'There is no users file, so nobody can sign in with a password');
    });
    file.lastSeen = file.lastChanged = file.users;
    file.admitted = new Set(file.users.keys());
    return file;
  }

  get wasRead(): boolean {
    return this.format !== undefined;
  }

  async find(userId: string): Promise<UserRecord | undefined> {
    await this.reread();
    return this.users.get(userId);
  }

  async findToCompare(userId: string): Promise<UserRecord | undefined> {
    await this.reread();
    while (performance.now() - this.readAt < SETTLE_MS) await pause(SETTLE_MS).then(() => this.reread());
    return this.users.get(userId);
  }

  /**
   * Returns a real user's hash to verify against when the ID is unknown. An ID always maps to the same hash, so
   * response times for unknown IDs have the same distribution as those for real users.
   */
  decoyHash(userId: string): string | undefined {
    const pick = Buffer.from(sha256(`${this.hashes[0] ?? ''}${userId}`), 'base64url').readUInt32BE();
    return this.hashes[pick % this.hashes.length];
  }

  /**
   * Returns what has changed since the last call. A new list takes effect only when two consecutive calls see it, so
   * call this every SETTLE_MS.
   */
  async takeChanges(): Promise<UsersChanges> {
    await this.reread();
    const { users, lastSeen, lastHandled } = this;
    this.lastSeen = users;
    if (users !== lastSeen || users === lastHandled) return NO_CHANGES;
    this.lastHandled = users;
    const disabledIds = [...this.admitted].filter((id) => users.get(id)?.disabled !== false);
    for (const id of disabledIds) this.admitted.delete(id);
    const changed = [...users.values()].filter(({ userId, roles, passwordHash }) => {
      const before = this.lastChanged.get(userId);
      return before && (before.passwordHash !== passwordHash || !hasSameRoles(before.roles, roles));
    });
    this.lastChanged = users;
    return { disabledIds, changedIds: changed.map(({ userId }) => userId) };
  }

  private reread(): Promise<void> {
    return (this.reading ??= this.read()
      .catch((error: unknown) => {
        this.log.error({ reason: reasonOf(error) }, 'The users file cannot be used; the last good list stays in force');
      })
      .finally(() => (this.reading = undefined)));
  }

  private async read(): Promise<void> {
    const fingerprint = await stat(this.path).then(({ ino, size, ctimeMs }) => `${ino} ${size} ${ctimeMs}`, reasonOf);
    if (fingerprint === this.fingerprint) return;
    // A read error may be temporary even though the file does not change. The read is retried, but the error is
    // reported only once.
    const bytes = await readFile(this.path).catch((error: unknown) => {
      if (fingerprint === this.unreadableFingerprint) return undefined;
      this.unreadableFingerprint = fingerprint;
      throw error;
    });
    if (!bytes) return;
    this.fingerprint = fingerprint;
    this.unreadableFingerprint = '';
    ({ format: this.format, users: this.users, fileId: this.fileId } = parseUsersFile(this.path, bytes, this.format));
    this.readAt = performance.now();
    for (const { userId, disabled } of this.users.values()) if (!disabled) this.admitted.add(userId);
    this.hashes = [...this.users.values()].map(({ passwordHash }) => passwordHash);
    this.log.info({ file: this.path, users: this.users.size }, 'Users file read');
  }
}
