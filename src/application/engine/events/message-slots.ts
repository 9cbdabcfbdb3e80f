import { setTimeout as pause } from 'node:timers/promises';
import type { Budget } from '../../budget.js';
import type { StoredRecord } from '../../ports/storage/storage-backend.js';
import { coalesced } from '../records/batcher.js';
import { wholeGroup } from '../records/record-format.js';
import { Table, type Records, type Row } from '../records/table.js';

export type Message = readonly [channel: string, payload: unknown];

export interface Slot {
  readonly sequence: number;
  /** Removed at `until`. The record itself stays, because it marks a position in the sequence. */
  readonly content?: { readonly messages: readonly Message[]; readonly until: number };
}

export const SLOT_KIND = 'messages';
const SLOT_COUNT = 4096;
const MESSAGE_LIFE_MS = 30_000;
/** A node that is more slots behind than this finds the newest slot through the index. */
const MAX_STEPS = 3;

/**
 * A ring buffer of message batches, numbered from 1. A batch takes its number by compare-and-set, so the sequence has
 * no holes, and a reader needs only the number of the last batch that it has seen.
 */
export class MessageSlots {
  /** Returns the number of the newest batch, or 0 if there is none. */
  readonly findNewest = coalesced(async () => sequenceOf(await this.newestAndNext().then(([newest]) => newest)));
  private readonly table: Table<Slot>;
  /** Where the search for the newest batch starts. */
  private lastSeen = 0;

  constructor(records: Records) {
    this.table = new Table(records, {
      name: SLOT_KIND,
      indexingOf: ({ sequence, content }) => ({
        group: SLOT_KIND,
        scores: { rank: sequence, ...(content && { due: content.until }) },
      }),
      isIntact: ({ content }) => content === undefined || Array.isArray(content.messages),
    });
  }

  /** Reads the slot that holds this batch. It may hold an earlier or a later one instead. */
  async read(sequence: number, budget?: Budget): Promise<Row<Slot>> {
    const row = await this.table.read(String(sequence % SLOT_COUNT), budget);
    this.lastSeen = Math.max(this.lastSeen, sequenceOf(row));
    return row;
  }

  async append(messages: readonly Message[], budget: Budget): Promise<void> {
    for (;;) {
      const [newest, next] = await this.newestAndNext(budget);
      const sequence = sequenceOf(newest) + 1;
      if (
        await this.table.write(next, { sequence, content: { messages, until: next.now + MESSAGE_LIFE_MS } }, budget)
      ) {
        this.lastSeen = sequence;
        return;
      }
      await pause(Math.random() * 2);
    }
  }

  /** Removes the messages of a slot that is due. */
  async sweep(record: StoredRecord): Promise<void> {
    const row = this.table.rowOf(record);
    await this.table.write(row, { sequence: sequenceOf(row) });
  }

  private async newestAndNext(budget?: Budget): Promise<[newest: Row<Slot>, next: Row<Slot>]> {
    for (let steps = 1; ; steps++) {
      const guess = this.lastSeen;
      const [newest, next] = await Promise.all([this.read(guess, budget), this.read(guess + 1, budget)]);
      const isThere = sequenceOf(newest) === guess;
      if (isThere && sequenceOf(next) <= guess && guess > 0) return [newest, next];
      if (isThere && guess > 0 && steps % MAX_STEPS !== 0) continue;
      const [highest] = await this.table.scan(wholeGroup(SLOT_KIND), 1, 0, budget);
      if (!highest && isThere && !next.record) return [newest, next];
      this.lastSeen = highest ? sequenceOf(highest) : 0;
    }
  }
}

/** Returns the number of the batch in a slot, or 0 if the slot has never been used. */
export function sequenceOf({ record }: Row<Slot>): number {
  return record?.scores.rank ?? 0;
}
