import type { Budget } from '../../../application/budget.js';
import { storeUnavailable } from '../../../application/errors.js';
import type { CreateResult, FindResult, NewSession } from '../../../application/ports/storage/session-store.js';
import type { Logger } from '../../../application/ports/telemetry/logger.js';
import type { Credential } from '../../../application/sessions/tokens.js';
import type { Authentication } from '../../../domain/login/authentication.js';
import type { User } from '../../../domain/login/user.js';
import type { Client, Session } from '../../../domain/session/session.js';
import type { ShardRouter } from '../connection/shard-router.js';
import type { Keys } from '../keys.js';
import { encodeProfile, type LookupReply } from '../records.js';
import type { Scripts } from '../scripting/scripts.js';
import type { AnonymousBudget } from '../stores/sessions/anonymous-budget.js';
import { RedisStore, type RoleEncoder } from '../stores/sessions/redis-store.js';
import { CSRF_TOKENS, LOGIN_ATTRIBUTES, SECURITY_CONTEXT } from './attribute-names.js';
import { attributesOf, IdentityReader, type IdentityPolicy } from './identity.js';
import { hasUserPrincipal } from './security/context-reader.js';
import { checkRoles, contextWriterFor, type ContextWriter } from './security/context-writer.js';
import { IdentityWarnings } from './security/identity-warnings.js';
import type { SerializerName } from './serializer.js';
import { NOTHING, type SpringHash } from './spring-hash.js';
import type { SpringKeys } from './spring-keys.js';

export interface SpringOptions extends IdentityPolicy {
  readonly serializer: SerializerName;
  /** The version of Spring Security to write security contexts for, or `off`. */
  readonly securityVersion: string;
  /** Measured from the time of adoption, so that migrating to sessiond signs nobody out. Infinity means no timeout. */
  readonly absoluteTimeoutMs: number;
  /** Normalizes an IP address, because Java formats addresses differently. */
  readonly canonicalAddress: (text: string) => string | undefined;
}

type FindReply = [found: LookupReply, springId?: string, hasChanged?: 1];

const ADOPTED: Authentication = { method: 'spring', at: 0 };
const ADOPTION_TRIES = 5;
const WARNING_INTERVAL_MS = 60_000;

/**
 * The Redis store for sessions that are shared with Spring. Each session's record refers to a Spring hash. The hash
 * holds the attributes, and decides whether the session is live and who its user is. The record holds the data that
 * Spring has no field for, and the indexes point to the record.
 */
export class SpringStore extends RedisStore {
  readonly identities: IdentityReader;
  private readonly writeContext: ContextWriter | undefined;
  private warnedAt = -Infinity;

  constructor(
    router: ShardRouter,
    scripts: Scripts,
    keys: Keys,
    anonymousBudget: AnonymousBudget,
    private readonly spring: SpringKeys,
    private readonly options: SpringOptions,
    private readonly log: Logger,
  ) {
    super(router, scripts, keys, anonymousBudget);
    const { serializer, securityVersion } = options;
    this.writeContext = securityVersion === 'off' ? undefined : contextWriterFor(serializer, securityVersion);
    this.identities = new IdentityReader(options, new IdentityWarnings(log));
  }

  override async create(session: NewSession, budget: Budget = this.router.budget()): Promise<CreateResult> {
    const own = this.loginFieldsFor(session.user, session.client, this.writeContext);
    const isRenewal = session.replaces === session.id;
    const fields = [
      ...(await (isRenewal ? this.removalsFor(session, budget) : this.fieldsFor(session, budget))),
      ...own,
    ];
    return this.add(session, { springId: session.bareToken ?? session.id }, fields.flat(), budget);
  }

  override async find(id: string, budget: Budget = this.router.budget(), withAttributes = false): Promise<FindResult> {
    const { found, springId } = await this.locate(id, budget);
    if (found.state === 'ended') return this.withAge(id, found, budget);
    if (!withAttributes || found.state !== 'live' || springId === undefined) return found;
    const hash = await this.spring.session(springId, budget);
    return hash.exists ? { ...found, attributes: hash.attributes() } : this.find(id, budget);
  }

  async adopt({ id, token, secretHash }: Credential, budget: Budget, withAttributes = false): Promise<FindResult> {
    const found = await this.syncRecord(id, token, secretHash, budget);
    return withAttributes && found.state === 'live' ? this.find(id, budget, true) : found;
  }

  /** Returns Spring's hash for a session, or undefined if the session is not live. */
  async hashOf(id: string, budget: Budget = this.router.budget()): Promise<SpringHash | undefined> {
    const { found, springId } = await this.locate(id, budget);
    return found.state === 'live' && springId !== undefined ? this.spring.session(springId, budget) : undefined;
  }

  /**
   * New roles are written like a login. A principal of another class than sessiond writes is not replaced, because the
   * application may cast it. Its context is removed instead, so that Spring does not keep the old roles.
   */
  protected override async roleEncoderFor(id: string, budget: Budget): Promise<RoleEncoder> {
    const hash = await this.hashOf(id, budget);
    const isReplaceable = !hash?.has(SECURITY_CONTEXT) || hasUserPrincipal(hash.objects(SECURITY_CONTEXT));
    const writeContext = isReplaceable ? this.writeContext : undefined;
    return (user, client) => [SECURITY_CONTEXT, NOTHING, ...this.loginFieldsFor(user, client, writeContext).flat()];
  }

  private loginFieldsFor(
    user: User | undefined,
    client: Client,
    writeContext: ContextWriter | undefined,
  ): [string, Buffer][] {
    if (user && writeContext) checkRoles(user);
    const context = user && writeContext?.(user);
    const attributes = Object.entries(attributesOf(user, client, context !== undefined));
    const fields = attributes.map(([name, value]): [string, Buffer] => [name, this.spring.encode(value)]);
    return context ? [...fields, [SECURITY_CONTEXT, context]] : fields;
  }

  private async locate(id: string, budget: Budget): Promise<{ found: FindResult; springId: string | undefined }> {
    const [reply, springId, hasChanged] = await this.scripts.run<FindReply>({
      name: 'sessions/spring-find',
      shard: 0,
      args: { id },
      budget,
    });
    const found = this.lookupOf(id, reply);
    // The script returns no Spring ID if the record's reference to Spring's hash is damaged.
    if (found.state === 'live' && springId === undefined) return { found: { state: 'unknown' }, springId };
    if (found.state !== 'live' || springId === undefined || !hasChanged) return { found, springId };
    return { found: await this.syncRecord(id, springId, found.session.secrets.hash, budget, found.session), springId };
  }

  /** Creates or updates the record so that it names the same user as Spring's hash. */
  private async syncRecord(
    id: string,
    springId: string,
    secrets: string,
    budget: Budget,
    known?: Session,
  ): Promise<FindResult> {
    const { absoluteTimeoutMs, canonicalAddress } = this.options;
    for (let tries = 0; tries < ADOPTION_TRIES; tries++) {
      const hash = await this.spring.session(springId, budget);
      if (hash.exists && !hash.isReadable) this.warnOfSerializer();
      if (!hash.isReadable) return { state: 'unknown' };
      const { user, client, principal, loginAt } = this.identities.of(hash);
      const authentication = (known?.user?.userId === user?.userId ? known?.authentication : undefined) ?? ADOPTED;
      const args = {
        id,
        springId,
        secrets,
        principal,
        loginAt,
        fingerprint: hash.fingerprint,
        userId: user?.userId ?? '',
        profile: encodeProfile(
          user,
          { ...client, ipAddress: canonicalAddress(client.ipAddress ?? '') },
          authentication,
        ),
        absoluteTimeoutMs: user && Number.isFinite(absoluteTimeoutMs) ? absoluteTimeoutMs : undefined,
      };
      const reply = await this.scripts.run<LookupReply | ['changed']>({
        name: 'sessions/spring-adopt',
        shard: 0,
        args,
        budget,
      });
      if (reply[0] !== 'changed') return this.lookupOf(id, reply);
    }
    throw storeUnavailable("Spring keeps changing the session's user");
  }

  /**
   * Returns the encoded attributes for a new session. Attributes that a login inherits unchanged keep the bytes that
   * Spring wrote, even if sessiond cannot decode them.
   */
  private async fieldsFor(
    { user, attributes, inheritsFrom, replaces }: NewSession,
    budget: Budget,
  ): Promise<Map<string, Buffer>> {
    const old = inheritsFrom === undefined ? undefined : await this.hashOf(inheritsFrom, budget);
    const before = old?.attributes();
    const changed = [...attributes].filter(([name, json]) => before?.get(name) !== json);
    const fields = new Map(changed.map(([name, json]) => [name, this.spring.encodeAttribute(name, json)]));
    // A session that looks anonymous to sessiond may belong to another user in Spring.
    const isOwn = inheritsFrom === replaces;
    if (!old || (!isOwn && old.hasUser)) return fields;
    // Drop the CSRF token, because a session fixation attacker would know it. Spring Security creates a new one.
    const dropped = [...CSRF_TOKENS, ...LOGIN_ATTRIBUTES];
    const keepsContext = isOwn && user && !this.identities.grantsMoreThan(old, user);
    const kept = [
      ...old.allNames.filter((name) => !dropped.includes(name)),
      ...(keepsContext ? [SECURITY_CONTEXT] : []),
    ];
    return new Map([...kept.map((name) => [name, old.bytesOf(name)] as const), ...fields]);
  }

  /** Returns the attributes that a renewal removes: a security context that would bring back roles taken away. */
  private async removalsFor({ id, user }: NewSession, budget: Budget): Promise<Map<string, Buffer>> {
    const old = this.writeContext ? undefined : await this.hashOf(id, budget);
    return new Map(old && user && this.identities.grantsMoreThan(old, user) ? [[SECURITY_CONTEXT, NOTHING]] : []);
  }

  private warnOfSerializer(): void {
    if (performance.now() - this.warnedAt < WARNING_INTERVAL_MS) return;
    this.warnedAt = performance.now();
    const hint = "Set redis.spring.serializer to the Spring application's: jdk, unless it has chosen JSON";
    this.log.warn({ hint }, 'A session that Spring wrote cannot be read');
  }
}
