import { randomBytes } from 'node:crypto';
import { chmod, chown, mkdir, readFile, realpath, rm, stat, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { Document, isMap, isScalar, visit, type YAMLSeq } from 'yaml';
import { ConfigError } from '../../application/config-error.js';
import type { UserRecord } from '../../application/ports/identity/user-source.js';
import { htpasswdUsersIn } from './htpasswd.js';
import { hasCode, replacePrivateFile } from './private-file.js';
import { usersFormatOf } from './users-content.js';
import { USERS_FORMAT_VERSION, usersIn } from './users-format.js';
import { parseYamlFile, type YamlFile } from './yaml-file.js';

const LOCK_TRIES = 100;
const LOCK_PAUSE_MS = 50;

/** Returns a new file. Its ID is in a comment, because releases that do not know the ID refuse unknown keys. */
export function usersFileText(users: readonly Partial<UserRecord>[]): string {
  const content = new Document({ version: USERS_FORMAT_VERSION, users }).toString({ lineWidth: 0 });
  return `# File ID: ${randomBytes(6).toString('hex')}\n${content}`;
}

/** Edits the users file in place, keeping its comments, owner and mode. An htpasswd file can only be listed. */
export class UsersEditor {
  constructor(private readonly path: string) {}

  async list(): Promise<UserRecord[]> {
    const bytes = await this.readBytes();
    const isHtpasswd = usersFormatOf(this.path, bytes) === 'htpasswd';
    return [...(isHtpasswd ? htpasswdUsersIn(this.path, bytes) : usersIn(this.parse(bytes))).values()];
  }

  /** Rejects with a ConfigError if the file cannot be edited, for example because it is an htpasswd file. */
  async checkEditable(): Promise<void> {
    this.parse(await this.readBytes());
  }

  /** Adds the user. If a user with this ID exists, updates only the given fields. */
  put(user: Partial<UserRecord> & { userId: string }): Promise<void> {
    return this.edit(user.userId, (document, list, index) => {
      list.flow &&= list.items.length > 0;
      const entry = list.items[index];
      if (!isMap(entry)) {
        list.add(document.createNode(user));
        return;
      }
      for (const [key, value] of Object.entries<unknown>(user)) {
        if (value !== undefined) entry.set(key, document.createNode(value));
      }
    });
  }

  remove(userId: string): Promise<void> {
    return this.edit(userId, (_, list, index) => {
      if (index >= 0) list.delete(index);
    });
  }

  private async edit(
    userId: string,
    change: (document: Document, list: YAMLSeq, index: number) => void,
  ): Promise<void> {
    const unlock = await this.lock();
    try {
      const yaml = this.parse(await this.readBytes());
      const index = [...usersIn(yaml).keys()].indexOf(userId);
      change(yaml.document, yaml.document.get('users') as YAMLSeq, index);
      const text = serialize(yaml.document);
      // Validate the result before writing it, so that an edit never produces a file that the server rejects.
      usersIn(parseYamlFile(this.path, Buffer.from(text)));
      await this.write(text);
    } finally {
      await unlock();
    }
  }

  private readBytes(): Promise<Buffer> {
    return readFile(this.path).catch((error: unknown) => {
      if (hasCode(error, 'ENOENT')) return Buffer.alloc(0);
      throw error;
    });
  }

  private parse(bytes: Buffer): YamlFile {
    if (usersFormatOf(this.path, bytes) === 'htpasswd') {
      throw new ConfigError(
        `${this.path} is an htpasswd file, which sessiond reads but does not edit. Add or update a user with \`htpasswd -B FILE USER\`, and remove one with \`htpasswd -D FILE USER\``,
      );
    }
    return parseYamlFile(this.path, bytes.length > 0 ? bytes : Buffer.from(usersFileText([])));
  }

  private async write(text: string): Promise<void> {
    const path = await realpath(this.path).catch(() => this.path);
    const before = await stat(path).catch(() => undefined);
    await replacePrivateFile(path, text);
    if (!before) return;
    await chmod(path, before.mode);
    // Under sudo, restore the original owner so that the server's account can still read the file.
    if (process.getuid?.() === 0) await chown(path, before.uid, before.gid);
  }

  /** Takes a lock file, so that concurrent edits cannot overwrite each other. Returns a function that releases it. */
  private async lock(): Promise<() => Promise<void>> {
    const path = `${this.path}.lock`;
    await mkdir(dirname(path), { recursive: true, mode: 0o700 });
    for (let tries = 0; tries < LOCK_TRIES; tries++) {
      try {
        await writeFile(path, '', { flag: 'wx' });
        return () => rm(path, { force: true });
      } catch (error) {
        if (!hasCode(error, 'EEXIST')) throw error;
        await pause(LOCK_PAUSE_MS);
      }
    }
    throw new ConfigError(`${path} exists: another edit is running. If none is, delete it.`);
  }
}

/** Serializes the document. Strings such as the ID `null` are quoted, or YAML would read them back as null. */
function serialize(document: Document): string {
  visit(document, (_, node) => {
    if (isScalar(node) && typeof node.value === 'string' && /^(null|~)$/i.test(node.value)) node.type = 'QUOTE_DOUBLE';
  });
  return document.toString({ lineWidth: 0 });
}
