import type { Aggregator, IMap, Predicate } from 'hazelcast-client';
import type { IndexRange, StorageBackend, StoredRecord } from '../../application/ports/storage/storage-backend.js';
import type { Library } from './client.js';
import { jsonOf, recordOf, type Fields } from './records.js';
import { createScanner } from './scan.js';

export type RecordMap = IMap<string, unknown>;

/** Runs `work` on the map. Rejects if there is no connection, or at `deadline`, a time of `performance.now()`. */
export type WithMap = <Result>(work: (map: RecordMap, deadline: number) => Promise<Result>) => Promise<Result>;

export function hazelcastBackend(library: Library, withMap: WithMap): StorageBackend {
  const { Aggregators, HazelcastJsonValue, Predicates } = library;
  const scan = createScanner();
  const valueOf = (record: StoredRecord): unknown => new HazelcastJsonValue(jsonOf(record));
  const recordsOf = (entries: [string, unknown][]): StoredRecord[] =>
    entries.map(([, fields]) => recordOf(fields as Fields));

  function within({ index, group, min, max }: IndexRange): Predicate {
    const scored = Predicates.between(index, min, max);
    return group === undefined ? scored : Predicates.and(Predicates.equal('group', group), scored);
  }

  /** Members answer with a 64-bit integer object, or with null for the maximum of an empty range. */
  async function aggregate(map: RecordMap, aggregator: Aggregator<unknown>, range: IndexRange): Promise<number> {
    return Number((await map.aggregateWithPredicate(aggregator, within(range))) ?? -Infinity);
  }

  return {
    get: (keys) => withMap(async (map) => ({ records: recordsOf(await map.getAll([...keys])), now: Date.now() })),

    compareAndSet: (key, expected, next) =>
      withMap(async (map) => {
        if (expected && next) return map.replaceIfSame(key, valueOf(expected), valueOf(next));
        if (expected) return (await map.remove(key, valueOf(expected))) === true;
        return next !== undefined && (await map.putIfAbsent(key, valueOf(next))) === null;
      }),

    scan: (range, limit, offset) =>
      withMap((map, deadline) =>
        scan(range, limit, offset, deadline, {
          count: (window) => aggregate(map, Aggregators.count(), window),
          highest: (window) => aggregate(map, Aggregators.max(window.index), window),
          read: async (window, size) =>
            recordsOf(await map.entrySetWithPredicate(Predicates.paging(within(window), size))),
        }),
      ),

    count: (range) => withMap((map) => aggregate(map, Aggregators.count(), range)),

    sum: (range) => withMap((map) => aggregate(map, Aggregators.fixedPointSum(range.index), range)),
  };
}
