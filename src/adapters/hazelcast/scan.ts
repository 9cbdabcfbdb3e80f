// Hazelcast sorts a query by a field only with a Java class on the members, and every query visits all of its matches.
// A scan therefore reads narrow windows of scores from the top down, and sorts each of them here.
import type { IndexName, IndexRange, StoredRecord } from '../../application/ports/storage/storage-backend.js';

interface Queries {
  count(window: IndexRange): Promise<number>;
  /** Returns -Infinity if the window is empty. */
  highest(window: IndexRange): Promise<number>;
  /** Returns the first `size` records in the order of their keys. */
  read(window: IndexRange, size: number): Promise<StoredRecord[]>;
}

type Scan = (
  range: IndexRange,
  limit: number,
  offset: number,
  deadline: number,
  queries: Queries,
) => Promise<StoredRecord[]>;

const MAX_SORTED = 1000;
const GROWTH = 2;
const FIRST_WINDOW_MS = 16;
/** These indexes hold every signed-in session and their scores are past times, so a scan starts at the present. */
const SCORES_PER_MS: Partial<Record<IndexName, number>> = { login: 1000, used: 1 };

export function createScanner(): Scan {
  /**
   * After a quiet period the windows are wide, and one of them can cover a whole busy period. This holds the end of the
   * newest such period. Later scans start again from there with narrow windows, even if the first one ran out of time.
   */
  const busyUntil: Partial<Record<IndexName, number>> = {};

  return async (range, limit, offset, deadline, queries) => {
    const { index } = range;
    const scoreOf = (record: StoredRecord): number => record.scores[index] ?? 0;
    const perMs = SCORES_PER_MS[index];
    const firstWidth = FIRST_WINDOW_MS * (perMs ?? 0);
    // Records can be large, so a short page does not fetch many more than it needs.
    const maxSorted = Math.min(MAX_SORTED, 4 * (offset + limit));
    const edge = busyUntil[index] ?? -Infinity;
    // Keyed, because a record whose score falls during the scan can be in two windows.
    const found = new Map<string, StoredRecord>();
    let skip = offset;

    /** Skips or collects the window's records. Returns false, and does neither, if there are too many to sort. */
    async function take(window: IndexRange, count?: number): Promise<boolean> {
      if (count !== undefined && count <= skip) {
        skip -= count;
        return true;
      }
      const isOneScore = window.min === window.max;
      if (!isOneScore && (count ?? 0) > maxSorted) return false;
      const records = await queries.read(window, isOneScore ? skip + limit : maxSorted + 1);
      if (!isOneScore && records.length > maxSorted) return false;
      records.sort((a, b) => scoreOf(b) - scoreOf(a));
      for (const record of records.slice(skip)) if (!found.has(record.key)) found.set(record.key, record);
      skip = Math.max(0, skip - records.length);
      return true;
    }

    let max = range.max;
    let width = perMs === undefined ? Infinity : firstWidth;
    let min = Math.min(max, Date.now() * (perMs ?? 1)) - width;
    while (max >= range.min && found.size < limit) {
      if (performance.now() > deadline) throw new Error('The Hazelcast scan ran out of time');
      const stopsAtEdge = min <= edge && edge < max;
      const window = { ...range, min: Math.max(range.min, stopsAtEdge ? edge + 1 : min), max };
      // Most ranges of the other indexes are small, so they are first read whole, in one query without a count.
      if (await take(window, width === Infinity ? undefined : await queries.count(window))) {
        max = window.min - 1;
        width = stopsAtEdge ? firstWidth : width * GROWTH;
      } else {
        max = Math.max(window.min, await queries.highest(window));
        width = 1;
        if (perMs !== undefined) busyUntil[index] = Math.max(busyUntil[index] ?? max, max);
      }
      min = max - (width - 1);
    }
    return [...found.values()].slice(0, limit);
  };
}
