import { storedBytesOf, type Attributes } from '../../../domain/session/attributes.js';
import { deadlineOf } from '../../../domain/session/lifetime.js';
import type { Session } from '../../../domain/session/session.js';
import type { Budget } from '../../budget.js';
import type { NewSession } from '../../ports/storage/session-store.js';
import type { StoredRecord } from '../../ports/storage/storage-backend.js';
import { scoreOf } from '../records/record-format.js';
import { Table, type Records, type Row } from '../records/table.js';
import type { SessionTable } from './session-table.js';

export interface AttributeRecord {
  readonly sessionId: string;
  readonly entries: readonly (readonly [name: string, json: string])[];
  /** What the attributes count toward the limit of anonymous sessions. It is 0 for a signed-in session. */
  readonly anonymousBytes: number;
  /** When the sweep checks whether the session has ended without deleting this record. */
  readonly checkAt: number;
  /** False if a later write created the record. That write may have come after the session ended. */
  readonly isFromLogin: boolean;
  readonly freeze?: { readonly holds: number; readonly until: number } | undefined;
}

export const ATTRIBUTE_KIND = 'attributes';
/** The attributes of anonymous sessions, the largest first. */
export const ANONYMOUS_ATTRIBUTES_GROUP = 'anonymous-attributes';
/** The attributes are written before their session, so the sweep must give the session time to follow. */
const MIN_CHECK_DELAY_MS = 60_000;

/** Attributes have a record of their own, so that a validation does not read them and a refresh does not write them. */
export class AttributeTable {
  readonly table: Table<AttributeRecord>;

  constructor(
    records: Records,
    private readonly sessions: SessionTable,
  ) {
    this.table = new Table(records, {
      name: ATTRIBUTE_KIND,
      indexingOf: ({ anonymousBytes, checkAt: due }) =>
        anonymousBytes > 0
          ? { group: ANONYMOUS_ATTRIBUTES_GROUP, scores: { due, rank: anonymousBytes } }
          : { scores: { due } },
      isIntact: ({ sessionId, entries }) =>
        typeof sessionId === 'string' && Array.isArray(entries) && entries.every(Array.isArray),
    });
  }

  /** Writes the attributes of a session that is about to be created. Returns false if the row has changed. */
  async initialize(row: Row<AttributeRecord>, request: NewSession, budget: Budget): Promise<boolean> {
    const { id: sessionId, user, attributes, idleTimeoutMs } = request;
    if (attributes.size === 0 && !row.record) return true;
    const checkAt = scoreOf(row.now + Math.max(idleTimeoutMs, MIN_CHECK_DELAY_MS));
    const record = {
      sessionId,
      entries: [...attributes],
      anonymousBytes: user ? 0 : storedBytesOf(attributes),
      checkAt,
      isFromLogin: true,
    };
    return (await this.table.write(row, record, budget)) !== undefined;
  }

  /** Deletes the attributes of a session that has ended. */
  discard(sessionId: string): Promise<void> {
    return this.table.update(sessionId, () => ({ value: undefined, result: undefined }));
  }

  /** Deletes a record that is due, or postpones it if its session is live. */
  async sweep(record: StoredRecord): Promise<void> {
    const row = this.table.rowOf(record);
    const found = row.value && (await this.sessions.find(row.value.sessionId));
    const isLive = row.value && found?.state === 'live';
    await this.table.write(row, isLive ? { ...row.value, checkAt: checkTimeOf(found.session) } : undefined);
  }
}

export function attributeRecordOf(session: Session, attributes: Attributes, isFromLogin = false): AttributeRecord {
  const anonymousBytes = session.user ? 0 : storedBytesOf(attributes);
  return {
    sessionId: session.id,
    entries: [...attributes],
    anonymousBytes,
    checkAt: checkTimeOf(session),
    isFromLogin,
  };
}

function checkTimeOf(session: Session): number {
  return scoreOf(deadlineOf(session).at + MIN_CHECK_DELAY_MS);
}
