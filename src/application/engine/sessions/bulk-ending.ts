import type { EndCause } from '../../../domain/session/ending.js';
import type { Budget } from '../../budget.js';
import type { IndexRange } from '../../ports/storage/storage-backend.js';
import type { BackendClient } from '../records/backend-client.js';
import { inBackground } from '../records/background.js';
import { wholeGroup, wholeIndex } from '../records/record-format.js';
import { valuesOf } from '../records/table.js';
import { groupOf, REPLACED_GROUP, type SessionRecord } from './session-record.js';
import type { SessionTable } from './session-table.js';

export interface BulkEnding {
  /** Undefined for all users. */
  readonly userId?: string;
  readonly cause: EndCause;
  readonly except?: string | undefined;
  readonly budget?: Budget | undefined;
}

/** Allows for nodes whose clocks or timeouts differ. */
const MARGIN_MS = 10_000;

/** Ends every session that one user or all users have, even one that a login is replacing. Returns how many it ended. */
export async function endInBulk(
  client: BackendClient,
  sessions: SessionTable,
  { userId, cause, except, budget }: BulkEnding,
): Promise<number> {
  let count = 0;
  const end = (id: string): Promise<boolean> => sessions.endWithSuccessors(id, cause, except, budget);
  const endEach = async (range: IndexRange, idOf: (record: SessionRecord) => string | false): Promise<void> => {
    for await (const rows of sessions.table.pages(range, budget)) {
      const ids = valuesOf(rows)
        .map(idOf)
        .filter((id) => id !== false);
      const ended = await (userId === undefined ? inBackground(ids, end) : Promise.all(ids.map(end)));
      count += ended.filter(Boolean).length;
    }
  };

  const startedAt = await client.now(budget);
  const live = userId === undefined ? wholeIndex('login') : wholeGroup(groupOf(userId));
  await endEach(live, (it) => it.state === 'live' && it.session.id);
  // A session that was renewed in the meantime has moved to the part of the index that had been read.
  const renewed = { ...live, min: startedAt * 1000 };
  await endEach(renewed, (it) => it.state === 'live' && it.session.createdAt < startedAt && it.session.id);
  // A login ends the session that it replaces before it writes the new one, so the index may have held neither.
  const replaced = { ...wholeGroup(REPLACED_GROUP), min: startedAt - client.timeoutMs - MARGIN_MS };
  await endEach(replaced, (it) => {
    const successor = it.state === 'ended' ? it.successor : undefined;
    return successor !== undefined && (userId ?? successor.userId) === successor.userId && successor.id;
  });
  return count;
}
