// Everything in this file is part of the stored format.
import type { IndexName, IndexRange, StoredRecord } from '../../ports/storage/storage-backend.js';
import { sha256 } from '../../sessions/tokens.js';

const FORMAT = 1;
const PREFIX = `${FORMAT} `;
const PLAIN_NAME = /^[\w-]{1,64}$/;
const NOT_ASCII = /[\u007f-\uffff]/g;

/**
 * How long a record is kept when its only purpose is to make an outdated write fail. A write that the network or the
 * store delays for longer than this could still be applied.
 */
export const FENCE_LIFE_MS = 600_000;

/** The indexes that a record is in. */
export type Indexing = Pick<StoredRecord, 'group' | 'scores'>;

/** Returns a key or group name. A name with other characters is hashed, so that a backend gets only short ASCII. */
export function keyOf(kind: string, name: string): string {
  return `${kind}:${PLAIN_NAME.test(name) ? name : `~${sha256(JSON.stringify(name))}`}`;
}

export function kindOf({ key }: StoredRecord): string {
  return key.slice(0, key.indexOf(':'));
}

/** Returns the format's number, a space, and JSON in ASCII, which is safe in a database with any character set. */
export function encode(value: object): string {
  const escape = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return PREFIX + JSON.stringify(value).replace(NOT_ASCII, escape);
}

/** Returns undefined if the text is damaged or in a later format. */
export function decode(text: string): object | undefined {
  if (!text.startsWith(PREFIX)) return undefined;
  try {
    const value: unknown = JSON.parse(text.slice(PREFIX.length));
    return typeof value === 'object' && value !== null ? value : undefined;
  } catch {
    return undefined;
  }
}

export function isLaterFormat({ text }: StoredRecord): boolean {
  return !text.startsWith(PREFIX) && Number(/^\d+(?= )/.exec(text)?.[0]) > FORMAT;
}

/** Converts a time to a score, which must be a safe integer. */
export function scoreOf(time: number): number {
  return Math.min(Math.ceil(time), Number.MAX_SAFE_INTEGER);
}

export function wholeIndex(index: Exclude<IndexName, 'rank'>): IndexRange {
  return { index, min: Number.MIN_SAFE_INTEGER, max: Number.MAX_SAFE_INTEGER };
}

export function wholeGroup(group: string): IndexRange {
  return { index: 'rank', group, min: Number.MIN_SAFE_INTEGER, max: Number.MAX_SAFE_INTEGER };
}
