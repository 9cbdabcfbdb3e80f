import type { IndexConfig } from 'hazelcast-client';
import { INDEX_NAMES, type IndexName, type StoredRecord } from '../../application/ports/storage/storage-backend.js';

export const MAP_NAME = 'sessiond_v1';

export const INDEXES: readonly IndexConfig[] = INDEX_NAMES.map((index) => ({
  type: 'SORTED',
  attributes: index === 'rank' ? ['group', 'rank'] : [index],
}));

/** A value of the map, after the client has parsed its JSON. */
export interface Fields extends Record<IndexName, number | null> {
  key: string;
  version: string;
  group: string | null;
  text: string;
}

/**
 * Equal records give equal JSON, because members compare values byte by byte. Every field is present and the text is
 * last, so that a member finds an indexed field without parsing the text.
 */
export function jsonOf({ key, version, group, scores, text }: StoredRecord): string {
  const indexed = Object.fromEntries(INDEX_NAMES.map((index) => [index, scores[index] ?? null]));
  return JSON.stringify({ ...indexed, group: group ?? null, key, version, text });
}

export function recordOf(fields: Fields): StoredRecord {
  const { key, version, group, text } = fields;
  const scores: Partial<Record<IndexName, number>> = {};
  for (const index of INDEX_NAMES) if (fields[index] !== null) scores[index] = fields[index];
  return { key, version, text, scores, ...(group !== null && { group }) };
}
