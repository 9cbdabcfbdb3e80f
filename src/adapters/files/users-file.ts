import { readFile, stat } from 'node:fs/promises';
import { ConfigError } from '../../application/config-error.js';
import { reasonOf } from '../../application/errors.js';
import type { Logger } from '../../application/ports/logger.js';
import type { UserRecord, UserSource } from '../../application/ports/user-source.js';
import { sha256 } from '../../application/tokens.js';
import { hasCode } from './private-file.js';
import { usersIn } from './users-format.js';
import { parseYamlFile } from './yaml-file.js';

type Users = ReadonlyMap<string, UserRecord>;

/** The users file, as last read without a mistake. */
export class UsersFile implements UserSource {
  private users: Users = new Map();
  private hashes: string[] = [];
  private stamp = '';
  private reading: Promise<void> | undefined;
  /** The list as of the latest and of the previous call to `takeShutOut`. */
  private seen: Users = this.users;
  private settled: Users = this.users;

  private constructor(
    private readonly path: string,
    private readonly log: Logger,
  ) {}

  /** A mistake in the file stops the start. A missing file does not, since `sessiond users add` may follow. */
  static async open(path: string, log: Logger): Promise<UsersFile> {
    const file = new UsersFile(path, log);
    await file.read().catch((error: unknown) => {
      if (error instanceof ConfigError) throw error;
      if (!hasCode(error, 'ENOENT')) throw new ConfigError(`${path}: cannot be read: ${reasonOf(error)}`);
      log.warn({ file: path }, 'There is no users file, so nobody can sign in with a password');
    });
    file.seen = file.users;
    file.settled = new Map([...file.users].map(([id, user]) => [id, { ...user, disabled: false }]));
    return file;
  }

  async find(userId: string): Promise<UserRecord | undefined> {
    await this.reread();
    return this.users.get(userId);
  }

  /** Always the same user's for one ID, so that unknown IDs take as long as real ones, in the same mix. */
  decoyHash(userId: string): string | undefined {
    const pick = Buffer.from(sha256(`${this.hashes[0] ?? ''}${userId}`), 'base64url').readUInt32BE();
    return this.hashes[pick % this.hashes.length];
  }

  /** Who was removed or disabled since the last call. A list counts once it is seen twice: an editor may be midway. */
  async takeShutOut(): Promise<string[]> {
    await this.reread();
    const { users, seen, settled } = this;
    this.seen = users;
    if (users !== seen || users === settled) return [];
    this.settled = users;
    const isActive = (list: Users, id: string): boolean => list.get(id)?.disabled === false;
    return [...settled.keys()].filter((id) => isActive(settled, id) && !isActive(users, id));
  }

  private reread(): Promise<void> {
    return (this.reading ??= this.read()
      .catch((error: unknown) => {
        this.log.error({ reason: reasonOf(error) }, 'The users file cannot be used; the last good list stays in force');
      })
      .finally(() => (this.reading = undefined)));
  }

  private async read(): Promise<void> {
    const stamp = await stat(this.path).then(({ ino, size, ctimeMs }) => `${ino} ${size} ${ctimeMs}`, reasonOf);
    if (stamp === this.stamp) return;
    this.stamp = stamp;
    this.users = usersIn(parseYamlFile(this.path, await readFile(this.path)));
    this.hashes = [...this.users.values()].map(({ passwordHash }) => passwordHash);
    this.log.info({ file: this.path, users: this.users.size }, 'Users file read');
  }
}
