/**
 * The indexes that a backend keeps. A record is in an index if it has a score of that name.
 * - `due`: when the record expires.
 * - `login`: when a signed-in session logged in, in microseconds.
 * - `used`: when a signed-in session was last used.
 * - `pending`: sessions with events that have not been processed yet.
 * - `rank`: the record's position in its `group`. This index is always searched within one group.
 */
export const INDEX_NAMES = ['due', 'login', 'used', 'pending', 'rank'] as const;
export type IndexName = (typeof INDEX_NAMES)[number];

/** All of a record's strings are printable ASCII, and are compared exactly. All of its scores are safe integers. */
export interface StoredRecord {
  /** At most 100 characters. */
  readonly key: string;
  /** At most 32 characters, and different for every write. */
  readonly version: string;
  /** At most 8 MiB. */
  readonly text: string;
  /** At most 100 characters. A record has a group if, and only if, it has a `rank`. */
  readonly group?: string;
  readonly scores: Readonly<Partial<Record<IndexName, number>>>;
}

/** The records whose score in `index` is from `min` to `max`, inclusive. */
export interface IndexRange {
  readonly index: IndexName;
  /** Set if, and only if, `index` is `rank`. */
  readonly group?: string;
  readonly min: number;
  readonly max: number;
}

export interface ReadResult {
  /** The records that exist, in any order. */
  readonly records: readonly StoredRecord[];
  /** Whole milliseconds since 1970 on the store's clock, or on this node's if the store has none. */
  readonly now: number;
}

/**
 * A key-value store with compare-and-set and five indexes. The storage engine provides every storage port on top of it.
 *
 * Every read must include all writes that resolved before it began, on any node, so it must not come from a replica or
 * a cache. A method that cannot do its work rejects with any error. It needs no retries, because the engine makes them,
 * but it must settle eventually.
 */
export interface StorageBackend {
  /** Reads from 1 to 200 different keys. */
  get(keys: readonly string[]): Promise<ReadResult>;

  /**
   * Atomically replaces the record at `key` with `next`, but only if it still has the version of `expected`. Without
   * `expected` the key must not exist, and without `next` the record is deleted. At least one of them is given. Returns
   * false, and changes nothing, if the comparison fails.
   */
  compareAndSet(key: string, expected: StoredRecord | undefined, next: StoredRecord | undefined): Promise<boolean>;

  /** Returns up to `limit` records, highest score first, after skipping `offset`. Equal scores come in any order. */
  scan(range: IndexRange, limit: number, offset: number): Promise<StoredRecord[]>;

  count(range: IndexRange): Promise<number>;

  /** Returns the sum of the scores in the range, or 0 if it is empty. */
  sum(range: IndexRange): Promise<number>;
}

/** A built-in backend, which the node opens and closes itself. */
export interface OwnedBackend extends StorageBackend {
  close(): Promise<void>;
}
