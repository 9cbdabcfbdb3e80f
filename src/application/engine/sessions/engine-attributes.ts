import {
  fitsInSession,
  NO_ATTRIBUTES,
  withChanges,
  type AttributeChanges,
} from '../../../domain/session/attributes.js';
import { meetsPrecondition } from '../../attributes/session-attributes.js';
import type { Budget } from '../../budget.js';
import { attributesFrozen } from '../../errors.js';
import type { AttributeStore, Precondition, WriteOutcome } from '../../ports/storage/attribute-store.js';
import type { Change } from '../records/table.js';
import type { AnonymousLimits } from './anonymous-limits.js';
import { attributeRecordOf, type AttributeRecord, type AttributeTable } from './attribute-table.js';
import type { SessionTable } from './session-table.js';

interface Written {
  readonly outcome: WriteOutcome | 'frozen';
  readonly isFromLogin: boolean;
  readonly addedBytes: number;
}

export class EngineAttributes implements AttributeStore {
  constructor(
    private readonly sessions: SessionTable,
    private readonly attributes: AttributeTable,
    private readonly anonymous: AnonymousLimits,
  ) {}

  async write(
    id: string,
    changes: AttributeChanges,
    precondition?: Precondition,
    budget?: Budget,
  ): Promise<WriteOutcome> {
    const found = await this.sessions.find(id, budget);
    if (found.state !== 'live') return 'gone';
    const apply: Change<AttributeRecord, Written> = (record, now) => {
      const finish = (outcome: Written['outcome'], value = record): ReturnType<typeof apply> => {
        const addedBytes = (value?.anonymousBytes ?? 0) - (record?.anonymousBytes ?? 0);
        return { value, result: { outcome, isFromLogin: record?.isFromLogin === true, addedBytes } };
      };
      if (record?.freeze && record.freeze.until > now) return finish('frozen');
      const before = new Map(record?.entries);
      if (precondition && !meetsPrecondition(precondition, before)) return finish('changed');
      const after = withChanges(before, changes);
      return fitsInSession(after)
        ? finish('written', attributeRecordOf(found.session, after, record?.isFromLogin))
        : finish('full');
    };
    const { outcome, isFromLogin, addedBytes } = await this.attributes.table.update(id, apply, budget);
    if (outcome === 'frozen') throw attributesFrozen();
    // The session may have just ended and its record been deleted, so that the write went to a new one.
    if (!isFromLogin && (await this.sessions.find(id, budget)).state !== 'live') {
      await this.attributes.discard(id);
      return 'gone';
    }
    if (addedBytes > 0) await this.anonymous.afterWrite(id, addedBytes, budget);
    return outcome;
  }

  async freeze(id: string, forMs: number, budget?: Budget): Promise<void> {
    const found = await this.sessions.find(id, budget);
    if (found.state !== 'live') return;
    const apply: Change<AttributeRecord, void> = (record, now) => {
      const before = record?.freeze && record.freeze.until > now ? record.freeze : { holds: 0, until: 0 };
      const holds = before.holds + (forMs > 0 ? 1 : -1);
      const freeze = holds > 0 ? { holds, until: Math.max(before.until, now + forMs) } : undefined;
      return { value: { ...(record ?? attributeRecordOf(found.session, NO_ATTRIBUTES)), freeze }, result: undefined };
    };
    await this.attributes.table.update(id, apply, budget);
  }
}
