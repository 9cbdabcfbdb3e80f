/** Turns attribute values into what a Spring application's Redis serializer reads, and back. */
export interface Serializer {
  /** Takes what JSON.parse gives. */
  write(value: unknown): Buffer;
  /** Undefined for bytes that are not plain data. It never throws. */
  read(bytes: Buffer): unknown;
}

export type SerializerName = 'json' | 'jdk';

/** A longer value is left undecoded. */
export const MAX_VALUE_BYTES = 1024 * 1024;

/** The narrowest of Java's boxed types that holds a number exactly. */
export function javaTypeOf(value: number): 'Integer' | 'Long' | 'Double' {
  if (!Number.isSafeInteger(value)) return 'Double';
  return value === (value | 0) ? 'Integer' : 'Long';
}

/** A Long that a number cannot hold, such as a generated user ID, becomes its digits. */
export function fromLong(value: bigint): number | string {
  return Number.isSafeInteger(Number(value)) ? Number(value) : value.toString();
}
