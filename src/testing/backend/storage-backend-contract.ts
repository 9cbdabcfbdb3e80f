import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import {
  INDEX_NAMES,
  type IndexName,
  type IndexRange,
  type StorageBackend,
  type StoredRecord,
} from '../../application/ports/storage/storage-backend.js';
import { atOnce, contract } from '../contract.js';

const { MIN_SAFE_INTEGER, MAX_SAFE_INTEGER } = Number;
const PRINTABLE = String.fromCharCode(...Array.from({ length: 95 }, (_, index) => 32 + index));

function recordAt(key: string, fields: Partial<StoredRecord> = {}): StoredRecord {
  return { key, version: randomBytes(16).toString('hex'), text: 'text', scores: {}, ...fields };
}

function scored(key: string, index: IndexName, score: number, group = 'group'): StoredRecord {
  return recordAt(key, { scores: { [index]: score }, ...(index === 'rank' && { group }) });
}

function rangeOf(index: IndexName, min = MIN_SAFE_INTEGER, max = MAX_SAFE_INTEGER): IndexRange {
  return { index, min, max, ...(index === 'rank' && { group: 'group' }) };
}

async function insert(backend: StorageBackend, ...records: StoredRecord[]): Promise<void> {
  for (const record of records) assert.equal(await backend.compareAndSet(record.key, undefined, record), true);
}

async function read(backend: StorageBackend, key: string): Promise<StoredRecord | undefined> {
  return (await backend.get([key])).records[0];
}

const keysOf = (records: readonly StoredRecord[]): string[] => records.map(({ key }) => key);

/** `other` is a second connection to the same store, as another node would have. It defaults to `backend`. */
export const storageBackendContract = contract<{ backend: StorageBackend; other?: StorageBackend }>({
  'returns records exactly as they were written': async ({ backend, other = backend }) => {
    const scores = {
      due: MAX_SAFE_INTEGER,
      login: 1_800_000_000_000_001,
      used: 0,
      pending: MIN_SAFE_INTEGER,
      rank: -1,
    };
    const records = [
      recordAt('k'.repeat(100), { text: `${PRINTABLE} `, group: 'g'.repeat(100), scores }),
      recordAt('empty', { text: '' }),
      recordAt('large', { text: PRINTABLE.repeat(40_000) }),
    ];
    await insert(backend, ...records);
    for (const record of records) assert.deepEqual(await read(other, record.key), record);
    assert.deepEqual(await other.scan(rangeOf('used'), 10, 0), records.slice(0, 1));
  },

  'reads many keys at once, and tells upper from lower case': async ({ backend }) => {
    await insert(backend, recordAt('key:a'), recordAt('key:A'), recordAt('key:b'), recordAt('key:C'));
    const missing = Array.from({ length: 197 }, (_, index) => `missing:${index}`);
    const { records } = await backend.get([...missing, 'key:a', 'key:A', 'key:c']);
    assert.deepEqual(keysOf(records).sort(), ['key:A', 'key:a']);
  },

  'returns the time, even if it finds no record': async ({ backend }) => {
    const { records, now } = await backend.get(['missing']);
    assert.deepEqual(records, []);
    assert.ok(Number.isInteger(now) && Math.abs(now - Date.now()) < 600_000, `${now} is not the time`);
  },

  'inserts, replaces and deletes only at the expected version': async ({ backend, other = backend }) => {
    const [first, second, refused] = [recordAt('key'), recordAt('key'), recordAt('key')];
    assert.equal(await backend.compareAndSet('key', first, refused), false);
    assert.equal(await backend.compareAndSet('key', first, undefined), false);
    await insert(backend, first);
    assert.equal(await other.compareAndSet('key', undefined, refused), false);
    assert.equal(await other.compareAndSet('key', await read(other, 'key'), second), true);
    assert.equal(await backend.compareAndSet('key', first, refused), false);
    assert.equal(await backend.compareAndSet('key', first, undefined), false);
    assert.deepEqual(await read(backend, 'key'), second);
    assert.equal(await backend.compareAndSet('key', second, undefined), true);
    assert.equal(await read(other, 'key'), undefined);
  },

  'lets exactly one of many concurrent writes succeed': async ({ backend, other = backend }) => {
    for (const step of ['insert', 'replace', 'delete']) {
      const expected = await read(backend, 'key');
      const candidates = Array.from({ length: 20 }, () => (step === 'delete' ? undefined : recordAt('key')));
      const results = await atOnce(20, (index) =>
        (index % 2 === 0 ? backend : other).compareAndSet('key', expected, candidates[index]),
      );
      assert.equal(results.filter(Boolean).length, 1, step);
      assert.deepEqual(await read(other, 'key'), candidates[results.indexOf(true)]);
    }
  },

  'scans, counts and sums a range of each index': async ({ backend, other = backend }) => {
    for (const index of INDEX_NAMES) {
      await insert(backend, ...[3, -20, 100, 7, -5, 20].map((score) => scored(`${index}:${score}`, index, score)));
    }
    for (const index of INDEX_NAMES) {
      const keys = (...scores: number[]): string[] => scores.map((score) => `${index}:${score}`);
      assert.deepEqual(keysOf(await other.scan(rangeOf(index), 10, 0)), keys(100, 20, 7, 3, -5, -20));
      assert.deepEqual(keysOf(await other.scan(rangeOf(index, -5, 20), 10, 0)), keys(20, 7, 3, -5));
      assert.deepEqual(keysOf(await other.scan(rangeOf(index, -5, 20), 2, 1)), keys(7, 3));
      assert.deepEqual(await other.scan(rangeOf(index, -5, 20), 2, 4), []);
      assert.deepEqual([await other.count(rangeOf(index, -5, 20)), await other.sum(rangeOf(index, -5, 20))], [4, 25]);
      assert.deepEqual([await other.count(rangeOf(index, 8, 19)), await other.sum(rangeOf(index, 8, 19))], [0, 0]);
    }
  },

  'keeps the groups of the rank index separate': async ({ backend }) => {
    await insert(backend, scored('a', 'rank', 1), scored('b', 'rank', 2, 'Group'), scored('c', 'rank', 4, 'group:2'));
    const range = rangeOf('rank');
    assert.deepEqual(keysOf(await backend.scan(range, 10, 0)), ['a']);
    assert.deepEqual([await backend.count(range), await backend.sum(range)], [1, 1]);
  },

  'updates the indexes with each write': async ({ backend, other = backend }) => {
    const before = recordAt('key', { group: 'group', scores: { due: 1, used: 2, rank: 3 } });
    const after = recordAt('key', { scores: { due: 10, login: 20 } });
    const counts = (): Promise<number[]> => Promise.all(INDEX_NAMES.map((index) => other.count(rangeOf(index))));
    await insert(backend, before);
    assert.equal(await backend.compareAndSet('key', (await backend.scan(rangeOf('due'), 1, 0))[0], after), true);
    assert.deepEqual(await counts(), [1, 1, 0, 0, 0]);
    assert.deepEqual(await other.scan(rangeOf('due', 0, 9), 10, 0), []);
    assert.deepEqual(await other.scan(rangeOf('due', 10, 10), 10, 0), [after]);
    await backend.compareAndSet('key', after, undefined);
    assert.deepEqual(await counts(), [0, 0, 0, 0, 0]);
  },

  'keeps the order and the limit in a large index, with gaps and equal scores': async ({ backend }) => {
    const newest = Date.now() * 1000;
    const scores = Array.from(
      { length: 2500 },
      (_, rank) => newest - (rank < 1200 ? rank ** 4 : 2e12 * (rank >> 11) + 3e12),
    );
    for (let start = 0; start < scores.length; start += 100) {
      await atOnce(100, (index) => {
        const score = scores[start + index] ?? 0;
        return insert(backend, recordAt(`key:${start + index}`, { scores: { login: score, pending: -score } }));
      });
    }
    for (const [limit, offset] of [
      [20, 0],
      [1000, 0],
      [100, 1150],
      [1000, 2000],
    ] as const) {
      const logins = await backend.scan(rangeOf('login'), limit, offset);
      assert.deepEqual(
        logins.map((record) => record.scores.login),
        scores.slice(offset, offset + limit),
      );
      const pending = await backend.scan(rangeOf('pending'), limit, offset);
      assert.deepEqual(
        pending.map((record) => -(record.scores.pending ?? 0)),
        scores.toReversed().slice(offset, offset + limit),
      );
      assert.equal(new Set(keysOf(logins)).size, logins.length);
    }
  },
});
