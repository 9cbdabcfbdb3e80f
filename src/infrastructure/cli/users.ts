import { randomBytes } from 'node:crypto';
import { UsersEditor } from '../../adapters/files/users-editor.js';
import { hashPassword } from '../../adapters/passwords/password-hasher.js';
import { ConfigError } from '../../application/config-error.js';
import { isPassword, isUserId, MAX_PASSWORD_BYTES, PASSWORD_RULE, USER_ID_RULE } from '../../domain/login/user.js';
import { usersFileOf, usersSourceOf } from '../settings/derive/sessions.js';
import { storeOf } from '../settings/derive/store.js';
import type { Settings } from '../settings/schema/schema.js';

const SESSIONS_MAY_REMAIN =
  "A running server ends the user's sessions. If none is running, they stay valid until you end them through the admin API";

export interface AddOptions {
  readonly name?: string;
  readonly role?: string[];
  readonly passwordStdin?: boolean;
}

/** Adds or updates a user. An update changes only the given fields. A new user without a password gets a random one. */
export async function addUser(settings: Settings, userId: string, options: AddOptions): Promise<void> {
  const { name, role, passwordStdin } = options;
  if (![userId, name ?? userId, ...(role ?? [])].every(isUserId)) {
    throw new ConfigError(`The ID, the name and each role must have ${USER_ID_RULE}`);
  }
  const editor = editorOf(settings);
  await editor.checkEditable();
  const exists = (await editor.list()).some((user) => user.userId === userId);
  const generated = exists || passwordStdin ? undefined : randomBytes(12).toString('hex');
  const password = passwordStdin ? await readPassword() : generated;
  await editor.put({ userId, username: name, roles: role, passwordHash: password && (await hashPassword(password)) });
  console.log(`${exists ? 'Updated' : 'Added'} ${userId}${generated ? ` with the password ${generated}` : ''}`);
}

export async function removeUser(settings: Settings, userId: string): Promise<void> {
  const editor = editorOf(settings);
  await editor.checkEditable();
  const exists = (await editor.list()).some((user) => user.userId === userId);
  if (!exists) throw new Error(`There is no user "${userId}" in ${usersFileOf(settings)}`);
  await editor.remove(userId);
  console.log(`Removed ${userId}`);
  if (storeOf(settings) !== 'memory') console.error(`sessiond: ${SESSIONS_MAY_REMAIN}`);
}

export async function listUsers(settings: Settings): Promise<void> {
  const users = await editorOf(settings).list();
  if (users.length === 0) console.error(`sessiond: There are no users in ${usersFileOf(settings)}`);
  for (const { userId, username, roles, disabled } of users) {
    console.log([userId, username, roles.join(','), ...(disabled ? ['disabled'] : [])].join('\t'));
  }
}

function editorOf(settings: Settings): UsersEditor {
  const source = usersSourceOf(settings);
  if (source !== 'file') throw new ConfigError(`users.source is ${source}, but must be file for this command`);
  return new UsersEditor(usersFileOf(settings));
}

async function readPassword(): Promise<string> {
  let input = '';
  for await (const chunk of process.stdin.setEncoding('utf8')) {
    input += chunk as string;
    if (input.length > MAX_PASSWORD_BYTES * 2) break;
  }
  const password = input.replace(/^\uFEFF/, '').replace(/\r?\n$/, '');
  if (isPassword(password)) return password;
  throw new ConfigError(`The password must have ${PASSWORD_RULE}`);
}
