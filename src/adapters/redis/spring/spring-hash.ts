import { hash } from 'node:crypto';
import type { Attributes } from '../../../domain/session/attributes.js';
import { ATTRIBUTE_PREFIX } from '../records.js';
import { IDENTITY_ATTRIBUTES, isHidden, PRINCIPAL, SECURITY_CONTEXT } from './attribute-names.js';
import type { Serializer } from './serializer.js';

export const NOTHING = Buffer.alloc(0);

/** A snapshot of the hash in which Spring stores a session. */
export class SpringHash {
  constructor(
    private readonly springId: string,
    private readonly fields: ReadonlyMap<string, Buffer>,
    private readonly serializer: Serializer,
  ) {}

  /** False if the key is missing, or if it holds only fields that a late write added after the session was deleted. */
  get exists(): boolean {
    return this.fields.has('creationTime');
  }

  get isReadable(): boolean {
    return typeof this.serializer.read(this.fields.get('creationTime') ?? NOTHING) === 'number';
  }

  /** True if the session has a user, even one that only Spring can decode. */
  get hasUser(): boolean {
    return ['userId', PRINCIPAL, SECURITY_CONTEXT].some((name) => this.has(name));
  }

  /** This must match `fingerprint_of` in scripting/lua/layouts/spring.lua. */
  get fingerprint(): string {
    return hash('sha1', IDENTITY_ATTRIBUTES.map((name) => hash('sha1', this.bytesOf(name))).join(''));
  }

  /** The names of all attributes. Empty values are skipped, because Spring removes an attribute by emptying it. */
  get allNames(): string[] {
    const names = [...this.fields.keys()].flatMap((field) =>
      field.startsWith(ATTRIBUTE_PREFIX) ? field.slice(ATTRIBUTE_PREFIX.length) : [],
    );
    return names.filter((name) => this.bytesOf(name).length > 0);
  }

  /** The names of the application's attributes, including those that cannot be decoded. */
  get names(): string[] {
    return this.allNames.filter((name) => !isHidden(name));
  }

  /** Whether Spring finds a value other than null in the attribute. */
  has(name: string): boolean {
    return this.bytesOf(name).length > 0 && this.decoded(name) !== null;
  }

  /** Returns the attributes that can be decoded as plain data. */
  attributes(): Attributes {
    const decoded = this.names.map((name) => [name, this.decoded(name)] as const);
    return new Map(
      decoded.filter(([, value]) => value !== undefined).map(([name, value]) => [name, JSON.stringify(value)]),
    );
  }

  /**
   * Whether a login through sessiond wrote the attribute's present value, and Spring has changed the session's ID since.
   * This must match `stamp_login` in scripting/lua/layouts/spring.lua.
   */
  isLeftover(name: 'userId' | 'roles'): boolean {
    const stamp = this.serializer.read(this.fields.get('sessiondLogin') ?? NOTHING);
    const [id, userId, roles] = typeof stamp === 'string' ? stamp.split(' ') : [];
    const digest = (value: string | Buffer): string => hash('sha1', value).slice(0, 12);
    return id !== digest(this.springId) && { userId, roles }[name] === digest(this.bytesOf(name));
  }

  bytesOf(name: string): Buffer {
    return this.fields.get(ATTRIBUTE_PREFIX + name) ?? NOTHING;
  }

  decoded(name: string): unknown {
    const bytes = this.bytesOf(name);
    return bytes.length > 0 ? this.serializer.read(bytes) : undefined;
  }

  /** Decodes an attribute that may hold objects of any class. */
  objects(name: string): unknown {
    return this.serializer.readObjects(this.bytesOf(name));
  }
}
