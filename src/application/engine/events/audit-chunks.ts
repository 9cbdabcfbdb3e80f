import type { AuditEvent } from '../../../domain/audit/audit.js';
import { inBackground } from '../records/background.js';
import { wholeGroup } from '../records/record-format.js';
import { Table, valuesOf, type Records } from '../records/table.js';

interface Chunk {
  /** The position in the audit queue that follows the chunk's last event. */
  readonly end: number;
  readonly events: readonly AuditEvent[];
}

export const MAX_CHUNK_EVENTS = 500;
const GROUP = 'audit';

/** The events of the audit queue, with one record for each batch of the journal. */
export class AuditChunks {
  private readonly table: Table<Chunk>;

  constructor(records: Records) {
    this.table = new Table(records, {
      name: 'audit',
      indexingOf: ({ end }) => ({ group: GROUP, scores: { rank: -end } }),
      isIntact: ({ end, events }) => typeof end === 'number' && Array.isArray(events),
    });
  }

  /** It is safe to repeat. */
  put(chunk: Chunk): Promise<void> {
    return this.table.update(String(chunk.end), () => ({ value: chunk, result: undefined }));
  }

  /** Returns up to twice MAX_CHUNK_EVENTS events from the position `head` on, and the position that follows them. */
  async read(head: number): Promise<{ events: AuditEvent[]; end: number | undefined }> {
    const limit = 2 * MAX_CHUNK_EVENTS;
    const chunks = valuesOf(await this.table.scan({ ...wholeGroup(GROUP), min: -head - limit, max: -head - 1 }, limit));
    return { events: chunks.flatMap(({ end, events }) => events.slice(head - end)), end: chunks.at(-1)?.end };
  }

  async deleteBefore(head: number): Promise<void> {
    for await (const rows of this.table.pages({ ...wholeGroup(GROUP), min: -head })) {
      await inBackground(rows, (row) => this.table.write(row, undefined));
    }
  }
}
