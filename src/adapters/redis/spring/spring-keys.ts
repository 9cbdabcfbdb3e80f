import { hash } from 'node:crypto';
import type { Budget } from '../../../application/budget.js';
import { SessiondError } from '../../../application/errors.js';
import type { UnreadableRecords } from '../../../application/telemetry/unreadable-records.js';
import { pairsOf } from '../../../domain/values/pairs.js';
import type { ShardRouter } from '../connection/shard-router.js';
import { orIfWrongType } from '../records.js';
import {
  EVICTED,
  IDENTITY_ATTRIBUTES,
  isFrameworkObject,
  isHidden,
  LOGIN_ATTRIBUTES,
  PRINCIPAL,
  SECURITY_PREFIXES,
} from './attribute-names.js';
import type { IdentityPolicy } from './identity.js';
import { jackson } from './jackson.js';
import { readObjectStream } from './java-reader.js';
import { readJava } from './java-values.js';
import { streamUpToValue, writeJava } from './java-writer.js';
import type { Serializer, SerializerName } from './serializer.js';
import { NOTHING, SpringHash } from './spring-hash.js';

export const SERIALIZERS: Record<SerializerName, Serializer> = {
  json: jackson,
  jdk: { read: readJava, readObjects: readObjectStream, write: writeJava },
};

/** Reads Spring's own keys, and encodes what the scripts write to them. */
export class SpringKeys {
  private readonly serializer: Serializer;
  /** The value that the scripts receive as `config.spring`. */
  readonly scriptConfig: object;

  constructor(
    private readonly router: ShardRouter,
    private readonly unreadable: UnreadableRecords,
    private readonly namespace: string,
    { serializer, userSource, principalNamePath, requiredAuthorities }: IdentityPolicy & { serializer: SerializerName },
  ) {
    this.serializer = SERIALIZERS[serializer];
    this.scriptConfig = {
      namespace,
      principal: PRINCIPAL,
      evicted: EVICTED,
      identity: IDENTITY_ATTRIBUTES,
      hidden: LOGIN_ATTRIBUTES,
      hiddenPrefixes: SECURITY_PREFIXES,
      policy: hash('sha1', JSON.stringify([userSource, principalNamePath, requiredAuthorities])).slice(0, 8),
      jdk: serializer === 'jdk' && {
        long: streamUpToValue('Long').toString('hex'),
        integer: streamUpToValue('Integer').toString('hex'),
      },
    };
  }

  async session(springId: string, budget: Budget): Promise<SpringHash> {
    const flat = await this.read(['HGETALL', `${this.namespace}:sessions:${springId}`], budget);
    return new SpringHash(
      springId,
      new Map(pairsOf(flat).map(([name, value]) => [name.toString(), value])),
      this.serializer,
    );
  }

  /** Returns the session IDs in Spring's index. Some of those sessions may have ended long ago. */
  async idsOf(principal: string, budget: Budget): Promise<string[]> {
    const members = await this.read(['SMEMBERS', this.indexKey(principal)], budget);
    return members.map((member) => this.serializer.read(member)).filter((id) => typeof id === 'string');
  }

  async unindex(principal: string, springId: string, budget: Budget): Promise<void> {
    await this.router.command(0, ['SREM', this.indexKey(principal), this.encode(springId)], budget);
  }

  /** Encodes undefined as the empty value, which removes an attribute. */
  encode(value: unknown): Buffer {
    return value === undefined ? NOTHING : this.serializer.write(value);
  }

  encodeAttribute(name: string, json: string | undefined): Buffer {
    if (isHidden(name) || (json !== undefined && isFrameworkObject(name)))
      throw new SessiondError('INVALID_REQUEST', `"${name}" is Spring's, and cannot be written as an attribute`);
    return this.encode(json === undefined ? undefined : JSON.parse(json));
  }

  private indexKey(principal: string): string {
    return `${this.namespace}:index:${PRINCIPAL}:${principal}`;
  }

  private read(command: readonly [name: string, key: string], budget: Budget): Promise<Buffer[]> {
    const reading = this.router.run(0, budget, (master) => master.connection.sendForBytes(command)) as Promise<
      Buffer[]
    >;
    return reading.catch(
      orIfWrongType(() => {
        // A session's key contains its token, so only the start of the token is logged.
        this.unreadable.report('spring', command[1].replace(/(:sessions:.{8}).*/, '$1*'));
        return [];
      }),
    );
  }
}
