import type { Budget } from '../../budget.js';
import type { IndexRange, StoredRecord } from '../../ports/storage/storage-backend.js';
import type { BackendClient } from './backend-client.js';

export const PAGE_SIZE = 250;

/**
 * Yields the records of a range, highest score first. It continues from a score instead of an offset, so records may be
 * removed in the meantime. Of more than PAGE_SIZE records that have the same score and stay, some are skipped.
 */
export async function* pagesOf(
  client: BackendClient,
  range: IndexRange,
  budget?: Budget,
): AsyncGenerator<StoredRecord[]> {
  let { max } = range;
  let previous = new Set<string>();
  while (max >= range.min) {
    const records = await client.scan({ ...range, max }, PAGE_SIZE, 0, budget);
    const unseen = records.filter(({ key }) => !previous.has(key));
    if (unseen.length > 0) yield unseen;
    if (records.length < PAGE_SIZE) return;
    const lowest = records.at(-1)?.scores[range.index] ?? range.min;
    const keys = records.map(({ key }) => key);
    previous = new Set(lowest === max ? [...previous, ...keys] : keys);
    max = unseen.length > 0 ? lowest : lowest - 1;
  }
}
