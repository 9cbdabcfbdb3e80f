import type { SourceStamp } from '../../domain/login/authentication.js';
import type { UserRecord, UserSource } from '../ports/identity/user-source.js';
import { sha256 } from '../sessions/tokens.js';

const DIGEST_LENGTH = 11;

export function sourceStampOf({ name, fileId }: UserSource, { roles, passwordHash }: UserRecord): SourceStamp {
  const digest = (text: string): string => sha256(text).slice(0, DIGEST_LENGTH);
  return { name, fileId, roles: digest(JSON.stringify([...new Set(roles)].sort())), password: digest(passwordHash) };
}
