// The smallest complete storage backend. It keeps its records in a Map, and searches them all for each scan.
import type { IndexRange, ReadResult, StorageBackend, StoredRecord } from 'sessiond';

export class MapBackend implements StorageBackend {
  readonly records = new Map<string, StoredRecord>();

  get(keys: readonly string[]): Promise<ReadResult> {
    return Promise.resolve({ records: keys.flatMap((key) => this.records.get(key) ?? []), now: Date.now() });
  }

  // This is atomic because nothing is awaited. With a real store, the store itself must compare and write in one step.
  compareAndSet(key: string, expected: StoredRecord | undefined, next: StoredRecord | undefined): Promise<boolean> {
    if (this.records.get(key)?.version !== expected?.version) return Promise.resolve(false);
    if (next) this.records.set(key, next);
    else this.records.delete(key);
    return Promise.resolve(true);
  }

  scan(range: IndexRange, limit: number, offset: number): Promise<StoredRecord[]> {
    const highestFirst = this.matching(range).sort((one, other) => other.score - one.score);
    return Promise.resolve(highestFirst.slice(offset, offset + limit).map(({ record }) => record));
  }

  count(range: IndexRange): Promise<number> {
    return Promise.resolve(this.matching(range).length);
  }

  sum(range: IndexRange): Promise<number> {
    return Promise.resolve(this.matching(range).reduce((sum, { score }) => sum + score, 0));
  }

  private matching({ index, group, min, max }: IndexRange): { record: StoredRecord; score: number }[] {
    return [...this.records.values()].flatMap((record) => {
      const score = record.scores[index];
      const isInGroup = group === undefined || record.group === group;
      return isInGroup && score !== undefined && score >= min && score <= max ? { record, score } : [];
    });
  }
}
