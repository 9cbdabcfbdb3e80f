import { SHARD_COUNT } from '../../domain/session/shard.js';

/**
 * Each shard's hash tag. They were picked so that shard n falls in slot 256n + 128, which spreads the shards evenly
 * over any number of masters.
 */
const TAGS = `
  53t j3j if5 kec 574 74b akm 6bk 96a frw mj8 oin d1i 38o mnx 2nf he6 box 40w c9q hav 7ah 447 67a 1js fcu 85b gqt
  1n3 3me e2j gu4 712 52d cmk 4dm 75r h5l 11a0 ice 3y7 1za 2k6 8ax wu7 931 2ov 8e8 7d8 5gn 621 41g jc0 qkn 66q i6o
  3h5 1kc 2z4 84r 3lu des o94 802`
  .trim()
  .split(/\s+/);

export const SHARDS: readonly number[] = Array.from({ length: SHARD_COUNT }, (_, shard) => shard);

export function slotOf(shard: number): number {
  return shard * 256 + 128;
}

export type Layout = 'native' | 'spring';

type ShardKey =
  'logins' | 'deadlines' | 'anonymous' | 'anonymous-bytes' | 'events' | 'dropped' | 'incidents' | 'online';

/** Builds the names of the keys that are used outside scripts. They must match scripting/lua/parts/keys.lua. */
export class Keys {
  /** The Spring layout has only one shard, because Spring's session IDs do not depend on the user. */
  readonly shards: readonly number[];
  private readonly prefixes: readonly string[];

  constructor(
    private readonly namespace: string,
    private readonly database: number,
    readonly layout: Layout = 'native',
  ) {
    this.shards = layout === 'native' ? SHARDS : [0];
    this.prefixes = TAGS.map((tag) => (layout === 'native' ? `${namespace}:{${tag}}:` : `${namespace}:sessiond:`));
  }

  prefix(shard: number): string {
    return this.prefixes[shard] ?? '';
  }

  session(shard: number, id: string): string {
    return `${this.prefix(shard)}sessions:${id}`;
  }

  tombstone(shard: number, id: string): string {
    return `${this.prefix(shard)}ended:${id}`;
  }

  user(shard: number, userId: string): string {
    return `${this.prefix(shard)}user:${userId}`;
  }

  ofShard(shard: number, name: ShardKey): string {
    return this.prefix(shard) + name;
  }

  rate(shard: number, name: string): string {
    return `${this.prefix(shard)}rate:${name}`;
  }

  sockets(shard: number, userId: string): string {
    return `${this.prefix(shard)}sockets:${userId}`;
  }

  ticket(shard: number, ticketHash: string): string {
    return `${this.prefix(shard)}ticket:${ticketHash}`;
  }

  marker(shard: number, name: string): string {
    return `${this.prefix(shard)}marker:${name}`;
  }

  /** Redis shares channels between databases, so the name includes the database number. */
  channel(name: string): string {
    return `${this.namespace}:${this.database}:${name}`;
  }
}
