import type { UserRecord } from '../../application/ports/identity/user-source.js';
import { refuseOtherFormat } from './file-format.js';
import { htpasswdUsersIn, isHtpasswd } from './htpasswd.js';
import { usersIn } from './users-format.js';
import { parseYamlFile } from './yaml-file.js';

export type UsersFormat = 'yaml' | 'htpasswd';

export interface UsersContent {
  readonly format: UsersFormat;
  readonly users: Map<string, UserRecord>;
  /** Set if sessiond created the file. */
  readonly fileId: string | undefined;
}

/**
 * Detects the format from the content. `previous` is the format at the previous read. Throws a ConfigError if the file
 * is in a known format that is not supported.
 */
export function usersFormatOf(path: string, bytes: Buffer, previous?: UsersFormat): UsersFormat {
  refuseOtherFormat(path, bytes, 'users');
  return isHtpasswd(path, bytes, previous === 'htpasswd') ? 'htpasswd' : 'yaml';
}

export function parseUsersFile(path: string, bytes: Buffer, previous?: UsersFormat): UsersContent {
  const format = usersFormatOf(path, bytes, previous);
  const users = format === 'htpasswd' ? htpasswdUsersIn(path, bytes) : usersIn(parseYamlFile(path, bytes));
  return { format, users, fileId: /^# File ID: ([\da-f]{12})\r?$/m.exec(bytes.toString())?.[1] };
}
