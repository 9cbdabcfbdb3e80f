// The parts of Java's Object Serialization Stream Protocol that the reader and the writer share.
import { isAscii } from 'node:buffer';

export const MAGIC = Buffer.from('aced0005', 'hex');
export const FIRST_HANDLE = 0x7e0000;

export const TAG = {
  null: 0x70,
  reference: 0x71,
  classDescription: 0x72,
  object: 0x73,
  string: 0x74,
  array: 0x75,
  class: 0x76,
  block: 0x77,
  endOfBlocks: 0x78,
  longBlock: 0x7a,
  longString: 0x7c,
  proxyDescription: 0x7d,
  enum: 0x7e,
} as const;

/** The flags of a class description. */
export const FLAG = { writeMethod: 1, serializable: 2, externalizable: 4, blockData: 8 } as const;

/** Encodes text as Java's "modified UTF-8": each UTF-16 code unit is encoded separately, and NUL takes two bytes. */
export function encodeText(text: string): Buffer {
  const bytes: number[] = [];
  for (let index = 0; index < text.length; index++) {
    const unit = text.charCodeAt(index);
    if (unit > 0 && unit < 0x80) bytes.push(unit);
    else if (unit < 0x800) bytes.push(0xc0 | (unit >> 6), 0x80 | (unit & 63));
    else bytes.push(0xe0 | (unit >> 12), 0x80 | ((unit >> 6) & 63), 0x80 | (unit & 63));
  }
  return Buffer.from(bytes);
}

/** Decodes modified UTF-8. Throws if the bytes are not valid. */
export function decodeText(bytes: Buffer): string {
  if (isAscii(bytes)) return bytes.toString('latin1');
  const units = Buffer.alloc(bytes.length * 2);
  let [at, size] = [0, 0];
  const following = (): number => {
    const byte = bytes.readUInt8(at++);
    if (byte >> 6 !== 2) throw new Error('a character is cut short');
    return byte & 63;
  };
  while (at < bytes.length) {
    const first = bytes.readUInt8(at++);
    if (first < 0x80) size = units.writeUInt16LE(first, size);
    else if (first >> 5 === 6) size = units.writeUInt16LE(((first & 31) << 6) | following(), size);
    else if (first >> 4 === 14)
      size = units.writeUInt16LE(((first & 15) << 12) | (following() << 6) | following(), size);
    else throw new Error('no character begins with this byte');
  }
  return units.toString('utf16le', 0, size);
}
