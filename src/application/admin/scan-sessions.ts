import type { SignedInSession } from '../../domain/session/session.js';
import { SCAN_PAGE_SIZE, type SessionDirectory } from '../ports/storage/session-directory.js';

/** Yields the sessions of one user or of all users, a page at a time, also from a directory that has no `scan`. */
export async function* scanSessions(
  directory: SessionDirectory,
  userId: string | undefined,
): AsyncIterable<readonly SignedInSession[]> {
  if (directory.scan) yield* directory.scan(userId);
  else if (userId !== undefined) yield await directory.listUser(userId);
  else yield* listAll(directory);
}

/** Starts with the oldest page, so that sessions which the caller ends do not move the remaining ones. */
async function* listAll(directory: SessionDirectory): AsyncIterable<readonly SignedInSession[]> {
  const { total } = await directory.list(0, 1);
  for (let page = Math.ceil(total / SCAN_PAGE_SIZE) - 1; page >= 0; page--) {
    yield (await directory.list(page * SCAN_PAGE_SIZE, SCAN_PAGE_SIZE)).sessions;
  }
}
