import { Budget } from '../budget.js';
import type { ExpirySweeper } from '../ports/storage/expiry-sweeper.js';
import type { StoredRecord } from '../ports/storage/storage-backend.js';
import { catchLaterFormat } from '../telemetry/unreadable-records.js';
import type { Journal } from './events/journal.js';
import type { BackendClient } from './records/backend-client.js';
import { inBackground } from './records/background.js';
import { coalesced } from './records/batcher.js';
import { IdlePace } from './records/idle-pace.js';
import { PAGE_SIZE, pagesOf } from './records/pages.js';
import { isLaterFormat, kindOf, wholeIndex } from './records/record-format.js';

/** Deals with a record that is due. Afterwards the record is gone or no longer due. */
interface DueHandler {
  sweep(record: StoredRecord): Promise<void>;
}

const RECOUNT_EVERY_MS = 600_000;

/** The engine's background work: it handles the records that are due, and advances the journal. */
export class Sweeper implements ExpirySweeper {
  /** Returns true if there may be more to do. */
  readonly advanceJournal = coalesced(() => this.journal.advance());
  private readonly sweepPage = coalesced(() => this.sweepDue());
  private readonly idlePace = new IdlePace();
  private recountAt = performance.now() + RECOUNT_EVERY_MS / 10;

  /**
   * A record whose kind has no handler is deleted when it is due. `mayWait` returns false while a socket or a listener
   * on this node needs to learn of an expiry promptly.
   */
  constructor(
    private readonly client: BackendClient,
    private readonly journal: Journal,
    private readonly handlers: ReadonlyMap<string, DueHandler>,
    private readonly mayWait: () => boolean,
  ) {}

  async sweep(): Promise<{ more: boolean }> {
    const more = await this.step();
    if (!more && performance.now() >= this.recountAt) {
      this.recountAt = performance.now() + RECOUNT_EVERY_MS;
      // Counting a very large store can time out, which is no outage.
      await this.journal.recount().catch(() => undefined);
    }
    return { more };
  }

  async sweepIfDue(): Promise<{ more: boolean }> {
    if (!this.idlePace.takeTurn() && this.mayWait()) return { more: false };
    const { more } = await this.sweep();
    if (more) this.idlePace.wake();
    return { more };
  }

  /** Call this when this node has changed a session, which leaves an event for the journal. */
  wake(): void {
    this.idlePace.wake();
  }

  /** Brings the totals up to date. It uses at most half of the budget, and then leaves them slightly behind. */
  async catchUp(budget: Budget): Promise<void> {
    const half = new Budget(budget.remainingMs() / 2);
    const run = async (): Promise<void> => {
      while ((await this.step()) && half.remainingMs() > 0);
    };
    await this.client.within(half, run).catch(() => undefined);
  }

  private async step(): Promise<boolean> {
    const hasMoreDue = await this.sweepPage();
    return (await this.advanceJournal()) || hasMoreDue;
  }

  private async sweepDue(): Promise<boolean> {
    const due = { ...wholeIndex('due'), max: await this.client.now() };
    for await (const page of pagesOf(this.client, due)) {
      const records = page.filter((record) => !isLaterFormat(record));
      const errors = await inBackground(records, (record) => this.sweepRecord(record).catch(catchLaterFormat));
      if (errors.filter((error) => !error).length === PAGE_SIZE) return true;
    }
    return false;
  }

  private async sweepRecord(record: StoredRecord): Promise<void> {
    const handler = this.handlers.get(kindOf(record));
    await (handler ? handler.sweep(record) : this.client.compareAndSet(record.key, record, undefined));
  }
}
