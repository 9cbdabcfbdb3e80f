import { encodeText, FIRST_HANDLE, FLAG, MAGIC, TAG } from './java-stream.js';
import { javaTypeOf } from './serializer.js';

const MAX_SHORT_STRING_BYTES = 0xffff;
const LOAD_FACTOR = 0.75;

export interface JavaClass {
  readonly name: string;
  readonly serialVersionUid: bigint;
  /** Maps each field's name to its JVM type, such as `Z` or `Ljava/lang/String;`. Primitives come first. */
  readonly fields: Readonly<Record<string, string>>;
  readonly parent?: JavaClass;
  readonly hasWriteMethod?: boolean;
}

/** An object to write, whose class has only boolean and object fields. `values` includes the inherited fields. */
export class JavaInstance {
  constructor(
    readonly javaClass: JavaClass,
    readonly values: Readonly<Record<string, unknown>>,
  ) {}
}

const NUMBER: JavaClass = { name: 'java.lang.Number', serialVersionUid: 0x86ac951d0b94e08bn, fields: {} };
const box = (name: string, serialVersionUid: bigint, type: string, parent?: JavaClass): JavaClass => ({
  name: `java.lang.${name}`,
  serialVersionUid,
  fields: { value: type },
  parent,
});
const collection = (name: string, serialVersionUid: bigint, fields: JavaClass['fields']): JavaClass => ({
  name: `java.util.${name}`,
  serialVersionUid,
  fields,
  hasWriteMethod: true,
});

/** These descriptions are the same in every Java release. */
const JDK = {
  Long: box('Long', 0x3b8be490cc8f23dfn, 'J', NUMBER),
  Integer: box('Integer', 0x12e2a0a4f7818738n, 'I', NUMBER),
  Double: box('Double', 0x80b3c24a296bfb04n, 'D', NUMBER),
  Boolean: box('Boolean', 0xcd207280d59cfaeen, 'Z'),
  ArrayList: collection('ArrayList', 0x7881d21d99c7619dn, { size: 'I' }),
  HashMap: collection('HashMap', 0x0507dac1c31660d1n, { loadFactor: 'F', threshold: 'I' }),
  HashSet: collection('HashSet', 0xba44859596b8b734n, {}),
};

/** Encodes a JSON value as a Java object stream. The value may also contain a Set or a JavaInstance. */
export function writeJava(value: unknown): Buffer {
  const writer = new JavaWriter();
  writer.value(value);
  return Buffer.concat(writer.chunks);
}

/** Returns the stream of a boxed number without its value, which a Lua script appends. */
export function streamUpToValue(type: 'Long' | 'Integer'): Buffer {
  const writer = new JavaWriter();
  writer.begin(JDK[type]);
  return Buffer.concat(writer.chunks);
}

class JavaWriter {
  readonly chunks: Buffer[] = [MAGIC];
  private nextHandle = FIRST_HANDLE;
  private readonly described = new Map<JavaClass, number>();

  value(value: unknown): void {
    if (typeof value === 'string') this.text(value);
    else if (typeof value === 'number') this.number(value);
    else if (typeof value === 'boolean') this.begin(JDK.Boolean).bytes(Number(value));
    else if (Array.isArray(value)) this.list(value);
    else if (value instanceof Set) this.set(value);
    else if (value instanceof JavaInstance) this.begin(value.javaClass).fields(value.javaClass, value.values);
    else if (typeof value === 'object' && value !== null) this.map(Object.entries(value));
    else this.bytes(TAG.null);
  }

  begin(javaClass: JavaClass): this {
    this.bytes(TAG.object).describe(javaClass);
    this.nextHandle++;
    return this;
  }

  private describe(javaClass: JavaClass | undefined): void {
    if (javaClass === undefined) return void this.bytes(TAG.null);
    const handle = this.described.get(javaClass);
    if (handle !== undefined) return void this.bytes(TAG.reference).int(handle);
    this.described.set(javaClass, this.nextHandle++);

    const fields = Object.entries(javaClass.fields);
    this.bytes(TAG.classDescription).name(javaClass.name);
    this.allocate(8).writeBigUInt64BE(BigInt.asUintN(64, javaClass.serialVersionUid));
    this.bytes(FLAG.serializable | (javaClass.hasWriteMethod ? FLAG.writeMethod : 0), 0, fields.length);
    for (const [name, type] of fields) {
      this.bytes(type.charCodeAt(0)).name(name);
      if (type.length > 1) this.text(type);
    }
    this.bytes(TAG.endOfBlocks).describe(javaClass.parent);
  }

  private fields({ parent, fields }: JavaClass, values: JavaInstance['values']): void {
    if (parent) this.fields(parent, values);
    for (const [name, type] of Object.entries(fields)) {
      if (type === 'Z') this.bytes(Number(values[name]));
      else this.value(values[name]);
    }
  }

  private name(ascii: string): void {
    this.bytes(0, ascii.length).chunks.push(Buffer.from(ascii));
  }

  private text(value: string): void {
    const encoded = encodeText(value);
    this.nextHandle++;
    if (encoded.length > MAX_SHORT_STRING_BYTES) this.bytes(TAG.longString).int(0).int(encoded.length);
    else this.bytes(TAG.string, encoded.length >> 8, encoded.length & 255);
    this.chunks.push(encoded);
  }

  private number(value: number): void {
    const type = javaTypeOf(value);
    this.begin(JDK[type]);
    if (type === 'Integer') this.int(value);
    else if (type === 'Long') this.allocate(8).writeBigInt64BE(BigInt(value));
    else this.allocate(8).writeDoubleBE(value);
  }

  private list(items: unknown[]): void {
    this.begin(JDK.ArrayList).int(items.length).bytes(TAG.block, 4).int(items.length).items(items);
  }

  private set(items: Set<unknown>): void {
    this.begin(JDK.HashSet).bytes(TAG.block, 12).int(bucketsFor(items.size)).allocate(4).writeFloatBE(LOAD_FACTOR);
    this.int(items.size).items(items);
  }

  private map(entries: [string, unknown][]): void {
    const buckets = bucketsFor(entries.length);
    this.begin(JDK.HashMap).allocate(4).writeFloatBE(LOAD_FACTOR);
    this.int(buckets * LOAD_FACTOR).bytes(TAG.block, 8);
    this.int(buckets).int(entries.length).items(entries.flat());
  }

  private items(items: Iterable<unknown>): void {
    for (const item of items) this.value(item);
    this.bytes(TAG.endOfBlocks);
  }

  private bytes(...bytes: number[]): this {
    this.chunks.push(Buffer.from(bytes));
    return this;
  }

  private int(value: number): this {
    this.allocate(4).writeInt32BE(value);
    return this;
  }

  private allocate(length: number): Buffer {
    const chunk = Buffer.alloc(length);
    this.chunks.push(chunk);
    return chunk;
  }
}

function bucketsFor(count: number): number {
  let buckets = 16;
  while (buckets * LOAD_FACTOR < count) buckets *= 2;
  return buckets;
}
