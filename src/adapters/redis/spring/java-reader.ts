// Parses a Java object stream by its own class descriptions. No class is loaded, and nothing in the stream is run.
import { ATTRIBUTE_LIMITS } from '../../../domain/session/attributes.js';
import { decodeText, FIRST_HANDLE, FLAG, MAGIC, TAG } from './java-stream.js';
import { fromLong, MAX_VALUE_BYTES } from './serializer.js';

/** Bounds the nesting of objects, and the number of superclasses. */
const MAX_DEPTH = ATTRIBUTE_LIMITS.depth;
const PRIMITIVE_BYTES: Readonly<Record<string, number>> = { B: 1, Z: 1, C: 2, S: 2, I: 4, F: 4, J: 8, D: 8 };

class ClassDescription {
  /** The topmost superclass comes first, and this class last. */
  readonly hierarchy: readonly ClassDescription[];
  /** The position of each of this class's own fields among an object's values, which begin with the inherited ones. */
  readonly positions: ReadonlyMap<string, number>;
  private readonly valueCount: number;

  constructor(
    readonly name: string,
    readonly flags = 0,
    readonly fields: readonly (readonly [typeCode: string, name: string])[] = [],
    parent?: ClassDescription,
  ) {
    const inherited = parent?.valueCount ?? 0;
    this.hierarchy = [...(parent?.hierarchy ?? []), this];
    this.positions = new Map(fields.map(([, field], index) => [field, inherited + index]));
    this.valueCount = inherited + fields.length;
  }
}

const JAVA_CLASS = new ClassDescription('java.lang.Class');

/** An object, array, enum constant or class in a stream. Objects may refer to each other in a cycle. */
export class JavaObject {
  readonly values: unknown[] = [];
  /** An array's elements, an enum constant's name, or the objects that a class wrote after its fields. */
  readonly items: unknown[] = [];

  constructor(private readonly description: ClassDescription) {}

  get className(): string {
    return this.description.name;
  }

  /** The names of the object's class and its serializable superclasses, starting with its own. */
  get classNames(): string[] {
    return this.description.hierarchy.map(({ name }) => name).reverse();
  }

  /** As in Java, a subclass's field hides an inherited one, unless `owner` names the class that declares the field. */
  field(name: string, owner?: string): unknown {
    const declaring = this.description.hierarchy.findLast(
      (it) => it.positions.has(name) && (owner === undefined || it.name === owner),
    );
    return this.values[declaring?.positions.get(name) ?? -1];
  }
}

/**
 * Returns the JavaObject, string or null that a stream holds, or undefined if the stream is damaged or beyond the
 * limits. It also returns undefined, without reading further, at the first object whose class `accepts` rejects.
 */
export function readObjectStream(bytes: Buffer, accepts: (className: string) => boolean = () => true): unknown {
  if (bytes.length > MAX_VALUE_BYTES) return undefined;
  try {
    return new JavaReader(bytes, accepts).readAll();
  } catch {
    return undefined;
  }
}

/** Counts in the stream cannot be trusted, so they never allocate memory. Each item takes at least one byte. */
class JavaReader {
  private at = 0;
  /** The items that the stream may refer back to. A class description is undefined until it is complete. */
  private readonly handles: (JavaObject | ClassDescription | string | undefined)[] = [];

  constructor(
    private readonly bytes: Buffer,
    private readonly accepts: (className: string) => boolean,
  ) {}

  readAll(): unknown {
    check(this.take(MAGIC.length).equals(MAGIC));
    const value = this.value(0);
    check(this.at === this.bytes.length);
    return value;
  }

  private value(depth: number): JavaObject | string | null {
    const tag = this.byte();
    if (tag === TAG.null) return null;
    if (tag === TAG.string) return this.remember(this.text());
    if (tag === TAG.longString) return this.remember(decodeText(this.take(Number(this.take(8).readBigUInt64BE()))));
    if (tag === TAG.reference) {
      const referent = this.referent();
      check(typeof referent === 'string' || referent instanceof JavaObject);
      return referent;
    }

    check(tag === TAG.object || tag === TAG.array || tag === TAG.enum || tag === TAG.class);
    const description = this.description(depth);
    check(description !== undefined && depth <= MAX_DEPTH);
    const object = this.remember(new JavaObject(tag === TAG.class ? JAVA_CLASS : description));
    check(this.accepts(object.className));
    if (tag === TAG.object) this.readFields(object, description, depth + 1);
    if (tag === TAG.array) this.readElements(object, depth + 1);
    if (tag === TAG.enum) object.items.push(this.value(depth + 1));
    return object;
  }

  private readFields({ values, items }: JavaObject, description: ClassDescription, depth: number): void {
    if (description.flags & FLAG.externalizable) {
      // Without block data, only the class itself knows where its bytes end.
      check((description.flags & FLAG.blockData) !== 0);
      return this.readExtraData(items, depth);
    }
    for (const { fields, flags } of description.hierarchy) {
      for (const [typeCode] of fields)
        values.push(isReference(typeCode) ? this.value(depth) : this.primitive(typeCode));
      if (flags & FLAG.writeMethod) this.readExtraData(items, depth);
    }
  }

  /** Skips the elements of an array of primitives. */
  private readElements({ className, items }: JavaObject, depth: number): void {
    const [length, typeCode] = [this.int(), className.charAt(1)];
    if (!isReference(typeCode)) this.take(length * sizeOf(typeCode));
    else while (items.length < length) items.push(this.value(depth));
  }

  /** Collects the objects that a class wrote itself, and skips the primitives between them. */
  private readExtraData(items: unknown[], depth: number): void {
    for (let tag = this.byte(); tag !== TAG.endOfBlocks; tag = this.byte()) {
      if (tag === TAG.block) this.take(this.byte());
      else if (tag === TAG.longBlock) this.take(this.int());
      else {
        this.at--;
        items.push(this.value(depth));
      }
    }
  }

  private primitive(typeCode: string): number | string | boolean {
    const bytes = this.take(sizeOf(typeCode));
    if (typeCode === 'Z') return bytes[0] !== 0;
    if (typeCode === 'C') return String.fromCharCode(bytes.readUInt16BE());
    if (typeCode === 'J') return fromLong(bytes.readBigInt64BE());
    if (typeCode === 'F') return bytes.readFloatBE();
    return typeCode === 'D' ? bytes.readDoubleBE() : bytes.readIntBE(0, bytes.length);
  }

  private description(depth: number): ClassDescription | undefined {
    const tag = this.byte();
    if (tag === TAG.null) return undefined;
    if (tag === TAG.reference) {
      const referent = this.referent();
      check(referent instanceof ClassDescription);
      return referent;
    }

    check((tag === TAG.classDescription || tag === TAG.proxyDescription) && depth <= 2 * MAX_DEPTH);
    const handle = this.handles.push(undefined) - 1;
    const [name, flags, fields] = tag === TAG.classDescription ? this.classHeader(depth) : this.proxyHeader();
    this.readExtraData([], depth + 1);
    const description = new ClassDescription(name, flags, fields, this.description(depth + 1));
    check(description.hierarchy.length <= MAX_DEPTH);
    return (this.handles[handle] = description);
  }

  private classHeader(depth: number): [name: string, flags: number, fields: [string, string][]] {
    const name = this.text();
    // The serialVersionUID is skipped, because fields are found by name.
    this.take(8);
    const [flags, count] = [this.byte(), this.take(2).readUInt16BE()];
    const fields: [string, string][] = [];
    while (fields.length < count) {
      const typeCode = String.fromCharCode(this.byte());
      fields.push([typeCode, this.text()]);
      if (isReference(typeCode)) check(typeof this.value(depth + 1) === 'string');
    }
    return [name, flags, fields];
  }

  private proxyHeader(): [name: string, flags: number, fields: []] {
    for (let interfaces = this.int(); interfaces > 0; interfaces--) this.text();
    return ['$Proxy', FLAG.serializable, []];
  }

  private remember<Value extends JavaObject | string>(value: Value): Value {
    this.handles.push(value);
    return value;
  }

  private referent(): unknown {
    return this.handles[this.int() - FIRST_HANDLE];
  }

  private text(): string {
    return decodeText(this.take(this.take(2).readUInt16BE()));
  }

  private int(): number {
    return this.take(4).readUInt32BE();
  }

  private byte(): number {
    return this.bytes.readUInt8(this.at++);
  }

  private take(length: number): Buffer {
    check(length <= this.bytes.length - this.at);
    return this.bytes.subarray(this.at, (this.at += length));
  }
}

function isReference(typeCode: string): boolean {
  return typeCode === 'L' || typeCode === '[';
}

function sizeOf(typeCode: string): number {
  const size = PRIMITIVE_BYTES[typeCode];
  check(size !== undefined);
  return size;
}

function check(holds: boolean): asserts holds {
  if (!holds) throw new Error('The stream is damaged or beyond the limits');
}
