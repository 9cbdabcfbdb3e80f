/** Converts attribute values to and from the format of a Spring application's Redis serializer. */
export interface Serializer {
  /** Accepts any value that JSON.parse can return. */
  write(value: unknown): Buffer;
  /** Returns undefined if the bytes are not plain data. Never throws. */
  read(bytes: Buffer): unknown;
  /** Like `read`, but accepts objects of any class. Look into the result with the functions of java-values.ts. */
  readObjects(bytes: Buffer): unknown;
}

export type SerializerName = 'json' | 'jdk';

/** Values longer than this are not decoded. */
export const MAX_VALUE_BYTES = 1024 * 1024;

/** Returns the narrowest boxed Java type that holds the number exactly. */
export function javaTypeOf(value: number): 'Integer' | 'Long' | 'Double' {
  if (!Number.isSafeInteger(value)) return 'Double';
  return value === (value | 0) ? 'Integer' : 'Long';
}

/** Returns a Long as a number, or as a string of digits if a number would round it, as with a generated user ID. */
export function fromLong(value: bigint): number | string {
  return Number.isSafeInteger(Number(value)) ? Number(value) : value.toString();
}
