import type { Budget } from '../../application/budget.js';
import { storeUnavailable } from '../../application/errors.js';
import type {
  Creation,
  Forward,
  Lookup,
  NewSession,
  SessionStore,
  Touch,
} from '../../application/ports/session-store.js';
import { bytesOf } from '../../domain/attributes.js';
import type { Cause } from '../../domain/ending.js';
import { hasExpired } from '../../domain/lifetime.js';
import { shardOfId } from '../../domain/shard.js';
import type { Command } from './drivers/driver.js';
import type { Keys } from './keys.js';
import {
  decodeFields,
  decodeLookup,
  decodeTombstone,
  decodeWhole,
  encodeCause,
  encodeProfile,
  encodeSecrets,
  SESSION_FIELDS,
  type LookupReply,
} from './records.js';
import type { Router } from './router.js';
import type { Scripts } from './scripts.js';

const NO_CHANGE: Touch = { use: false, refresh: false };

export class RedisStore implements SessionStore {
  constructor(
    protected readonly router: Router,
    protected readonly scripts: Scripts,
    private readonly keys: Keys,
  ) {}

  create(session: NewSession, budget?: Budget): Promise<Creation> {
    return this.add(session, { attributeBytes: bytesOf(session.attributes) }, [...session.attributes].flat(), budget);
  }

  /** The fast path: a live session costs one plain read. */
  async find(id: string, budget: Budget = this.router.budget(), withAttributes = false): Promise<Lookup> {
    const shard = shardOfId(id);
    const key = this.keys.session(shard, id);
    const command: Command = withAttributes ? ['HGETALL', key] : ['HMGET', key, ...SESSION_FIELDS];
    const decode = withAttributes ? decodeWhole : decodeFields;
    const found = await this.router.run(shard, budget, (master) =>
      this.router.read(master, command, (reply) => decode(id, reply as string[], master.now())),
    );
    if (found.state !== 'live') {
      const tombstone = await this.router.command(shard, ['GET', this.keys.tombstone(shard, id)], budget);
      return decodeTombstone(tombstone as string | null);
    }
    if (!hasExpired(found.session)) return found;
    // Only a script may call it expired, or a refresh already on its way could bring it back after a 401.
    const verdict = await this.touch(id, NO_CHANGE, budget);
    return verdict.state === 'live' ? { ...found, ...verdict } : verdict;
  }

  async touch(id: string, touch: Touch, budget?: Budget): Promise<Lookup> {
    const secrets = touch.secrets && { from: encodeSecrets(touch.secrets.from), to: encodeSecrets(touch.secrets.to) };
    const args = { id, ...touch, secrets };
    // A client that holds a secret which the next master never heard of is signed out.
    const isDurable = secrets !== undefined;
    return decodeLookup(id, await this.scripts.run({ name: 'touch', shard: shardOfId(id), args, budget, isDurable }));
  }

  async end(id: string, cause: Cause, budget?: Budget, forward?: Forward): Promise<boolean> {
    const args = { id, forward, ...encodeCause(cause) };
    return (await this.scripts.run<number>({ name: 'end', shard: shardOfId(id), args, budget, isDurable: true })) === 1;
  }

  protected async add(
    session: NewSession,
    layoutArgs: object,
    values: (string | Buffer)[],
    budget?: Budget,
  ): Promise<Creation> {
    const { id, user, idleTimeoutMs, absoluteTimeoutMs, cookieForMs, limit, replaces, actor } = session;
    const reply = await this.scripts.run<LookupReply | ['refused'] | ['late']>({
      name: 'create',
      isDurable: user !== undefined,
      // A login that is bound to get a 503 must not first evict or replace a session that works.
      needsReplicasFirst: user !== undefined,
      shard: shardOfId(id),
      args: {
        id,
        idleTimeoutMs,
        cookieForMs,
        limit,
        replaces,
        createdAt: session.createdAt,
        userId: user?.userId ?? '',
        absoluteTimeoutMs: Number.isFinite(absoluteTimeoutMs) ? absoluteTimeoutMs : undefined,
        profile: encodeProfile(user, session.client),
        secrets: encodeSecrets(session.secrets),
        detail: JSON.stringify({ actor }),
        ...layoutArgs,
      },
      values,
      budget,
    });
    if (reply[0] === 'late') throw storeUnavailable('the login reached Redis too late');
    if (reply[0] === 'refused') return { outcome: 'refused' };
    const found = decodeLookup(id, reply);
    return found.state === 'live' ? { outcome: 'created', session: found.session } : { outcome: 'gone' };
  }
}
