import type { Budget } from '../../../../application/budget.js';
import { storeUnavailable } from '../../../../application/errors.js';
import type {
  CreateResult,
  FindResult,
  Forward,
  NewSession,
  SessionStore,
  SessionUpdate,
} from '../../../../application/ports/storage/session-store.js';
import { LaterFormatError } from '../../../../application/telemetry/unreadable-records.js';
import type { User } from '../../../../domain/login/user.js';
import { bytesOf } from '../../../../domain/session/attributes.js';
import type { EndCause } from '../../../../domain/session/ending.js';
import { hasExpired } from '../../../../domain/session/lifetime.js';
import { roleUpdateFor, type RoleChange } from '../../../../domain/session/role-change.js';
import type { Client } from '../../../../domain/session/session.js';
import { shardOfId } from '../../../../domain/session/shard.js';
import type { ShardRouter } from '../../connection/shard-router.js';
import type { Command } from '../../drivers/driver.js';
import type { Keys } from '../../keys.js';
import {
  decodeFields,
  decodeLookup,
  decodeTombstone,
  decodeWithAttributes,
  encodeCause,
  encodeProfile,
  encodeSecrets,
  orIfWrongType,
  profileIn,
  SESSION_FIELDS,
  type LookupReply,
  type Unreadable,
} from '../../records.js';
import type { Scripts } from '../../scripting/scripts.js';
import type { AnonymousBudget } from './anonymous-budget.js';

/** The second element is 1 if the script ended a live session to stay within `session.max-anonymous`. */
type CreateReply = [LookupReply | ['refused'] | ['late'], hasEvicted?: 0 | 1];

/** The result alternates the names and the values of attributes. */
export type RoleEncoder = (user: User, client: Client) => (string | Buffer)[];

const NO_CHANGE: SessionUpdate = { use: false, refresh: false };
const damagedIfWrongType = orIfWrongType<Unreadable>(() => ({ state: 'damaged' }));

export class RedisStore implements SessionStore {
  constructor(
    protected readonly router: ShardRouter,
    protected readonly scripts: Scripts,
    private readonly keys: Keys,
    private readonly anonymousBudget: AnonymousBudget,
  ) {}

  create(session: NewSession, budget?: Budget): Promise<CreateResult> {
    return this.add(session, {}, [...session.attributes].flat(), budget);
  }

  /** The fast path: finding a live session takes one plain read and no script. */
  async find(id: string, budget: Budget = this.router.budget(), withAttributes = false): Promise<FindResult> {
    const shard = shardOfId(id);
    const key = this.keys.session(shard, id);
    const command: Command = withAttributes ? ['HGETALL', key] : ['HMGET', key, ...SESSION_FIELDS];
    const decode = withAttributes ? decodeWithAttributes : decodeFields;
    let found: FindResult | Unreadable;
    try {
      found = await this.router.run(shard, budget, (master) =>
        this.router.read(master, command, (reply) => decode(id, reply as string[], master.now())),
      );
    } catch (error) {
      found = damagedIfWrongType(error);
    }
    if (found.state === 'unknown') return this.findEnded(shard, id, budget);
    if (found.state !== 'live') return this.readable(id, found);
    // If indexes may be evicted, a forced logout may have missed this session. The script checks its index entries.
    if (!hasExpired(found.session) && this.scripts.indexEviction !== 'possible') return found;
    // Only a script may declare a session expired. Otherwise a refresh in flight could revive the session after a 401.
    const checked = await this.touch(id, NO_CHANGE, budget);
    return checked.state === 'live' ? { ...found, ...checked } : checked;
  }

  async touch(id: string, touch: SessionUpdate, budget?: Budget): Promise<FindResult> {
    const secrets = touch.secrets && { from: encodeSecrets(touch.secrets.from), to: encodeSecrets(touch.secrets.to) };
    const args = { id, ...touch, secrets };
    // Wait for the replicas when the secret changes. If a failover lost the new secret, the client would be signed out.
    const isDurable = secrets !== undefined;
    return this.lookupOf(
      id,
      await this.scripts.run({ name: 'sessions/touch', shard: shardOfId(id), args, budget, isDurable }),
    );
  }

  /** The scripts do not parse the profile, so the new one is made here and written by compare-and-set. */
  async changeRoles(
    id: string,
    change: RoleChange,
    budget: Budget = this.router.budget(),
  ): Promise<'changed' | 'unchanged'> {
    const shard = shardOfId(id);
    for (;;) {
      const encodeRoles = await this.roleEncoderFor?.(id, budget);
      const reply = await this.scripts.run<LookupReply>({ name: 'sessions/touch', shard, args: { id }, budget });
      const found = this.lookupOf(id, reply);
      if (found.state !== 'live' || reply[0] !== 'live') return 'unchanged';
      const update = roleUpdateFor(found.session, change);
      if (!update) return 'unchanged';
      const { user, authentication, event } = update;
      const values = event && encodeRoles?.(user, found.session.client);

      const { changeId, actor, before, after } = { ...event };
      const detail = event && JSON.stringify({ changeId, actor, before, after });
      const args = {
        id,
        detail,
        from: profileIn(reply[2]),
        to: encodeProfile(user, found.session.client, authentication),
      };
      const call = { name: 'sessions/change-roles', shard, args, values, budget, isDurable: true } as const;
      const outcome = await this.scripts.run<'changed' | 'gone' | 'stale'>({ savesReply: true, ...call });
      if (outcome !== 'stale') return outcome === 'changed' && event ? 'changed' : 'unchanged';
    }
  }

  async end(id: string, cause: EndCause, budget?: Budget, forward?: Forward): Promise<boolean> {
    const args = { id, forward, ...encodeCause(cause) };
    const call = {
      name: 'sessions/end',
      shard: shardOfId(id),
      args,
      budget,
      isDurable: true,
      savesReply: true,
    } as const;
    return (await this.scripts.run<number>(call)) === 1;
  }

  /** Returns a function that gives the attributes in which the layout also keeps a session's roles. */
  protected roleEncoderFor?(id: string, budget: Budget): Promise<RoleEncoder>;

  protected lookupOf(id: string, reply: LookupReply): FindResult {
    return this.readable(id, decodeLookup(id, reply));
  }

  /**
   * Adds `endedMsAgo` to the result for a replaced session. A tombstone stores no time, so the age is computed from its
   * remaining TTL.
   */
  protected async withAge(id: string, found: FindResult, budget: Budget): Promise<FindResult> {
    if (found.state !== 'ended' || found.code !== 'REPLACED' || found.movedTo !== undefined) return found;
    const shard = shardOfId(id);
    const leftMs = (await this.router.command(shard, ['PTTL', this.keys.tombstone(shard, id)], budget)) as number;
    return { ...found, endedMsAgo: Math.max(0, this.scripts.rememberReplacedMs - leftMs) };
  }

  protected async add(
    session: NewSession,
    layoutArgs: object,
    values: (string | Buffer)[],
    budget?: Budget,
  ): Promise<CreateResult> {
    const { id, user, idleTimeoutMs, absoluteTimeoutMs, cookieForMs, limit, replaces, actor } = session;
    const attributeBytes = bytesOf(session.attributes);
    const [reply, hasEvicted] = await this.scripts.run<CreateReply>({
      name: 'sessions/create',
      isDurable: user !== undefined,
      // A login that will fail with 503 must not first evict or replace a working session.
      needsReplicasFirst: user !== undefined,
      shard: shardOfId(id),
      args: {
        id,
        attributeBytes,
        attributeCount: session.attributes.size,
        idleTimeoutMs,
        cookieForMs,
        limit,
        replaces,
        createdAt: session.createdAt,
        userId: user?.userId ?? '',
        absoluteTimeoutMs: Number.isFinite(absoluteTimeoutMs) ? absoluteTimeoutMs : undefined,
        profile: encodeProfile(user, session.client, session.authentication),
        secrets: encodeSecrets(session.secrets),
        detail: JSON.stringify({ actor }),
        ...layoutArgs,
      },
      values,
      budget,
    });
    if (reply[0] === 'late') throw storeUnavailable('the login reached Redis too late');
    if (reply[0] === 'refused') return { outcome: 'refused' };
    if (hasEvicted === 1) this.anonymousBudget.warnings.tooMany();
    if (!user && attributeBytes > 0) await this.anonymousBudget.enforce(id, budget);
    const found = this.lookupOf(id, reply);
    return found.state === 'live' ? { outcome: 'created', session: found.session } : { outcome: 'gone' };
  }

  private async findEnded(shard: number, id: string, budget: Budget): Promise<FindResult> {
    const key = this.keys.tombstone(shard, id);
    const tombstone = await this.router.command(shard, ['GET', key], budget).catch(
      orIfWrongType(() => {
        this.scripts.unreadable.report('tombstone', key);
        return null;
      }),
    );
    return this.withAge(id, decodeTombstone(tombstone as string | null), budget);
  }

  /**
   * Reports an unreadable record. A damaged session can never be used again, so it is treated as unknown and its user
   * can sign in again. A record in a later format causes an error.
   */
  private readable(id: string, found: FindResult | Unreadable): FindResult {
    if (found.state === 'live' || found.state === 'ended' || found.state === 'unknown') return found;
    this.scripts.unreadable.report('session', this.keys.session(shardOfId(id), id));
    if (found.state === 'later-format') throw new LaterFormatError(id);
    return { state: 'unknown' };
  }
}
