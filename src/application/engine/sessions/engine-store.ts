import { isDeepStrictEqual } from 'node:util';
import type { EndCause } from '../../../domain/session/ending.js';
import type { RoleChange } from '../../../domain/session/role-change.js';
import type { Budget } from '../../budget.js';
import type {
  CreateResult,
  FindResult,
  Forward,
  NewSession,
  SessionStore,
  SessionUpdate,
} from '../../ports/storage/session-store.js';
import type { AttributeTable } from './attribute-table.js';
import type { CreateSession } from './create-session.js';
import type { LiveRecord } from './session-record.js';
import type { SessionTable } from './session-table.js';

export class EngineStore implements SessionStore {
  constructor(
    private readonly sessions: SessionTable,
    private readonly attributes: AttributeTable,
    private readonly createSession: CreateSession,
  ) {}

  create(session: NewSession, budget?: Budget): Promise<CreateResult> {
    return this.createSession.run(session, budget);
  }

  find(id: string, budget?: Budget, withAttributes = false): Promise<FindResult> {
    return withAttributes ? this.findWithAttributes(id, budget) : this.sessions.find(id, budget);
  }

  touch(id: string, update: SessionUpdate, budget?: Budget): Promise<FindResult> {
    return this.sessions.change(id, (live, now) => touched(live, update, now), budget);
  }

  async changeRoles(id: string, change: RoleChange, budget?: Budget): Promise<'changed' | 'unchanged'> {
    return (await this.sessions.changeRoles(id, change, budget)) ? 'changed' : 'unchanged';
  }

  end(id: string, cause: EndCause, budget?: Budget, forward?: Forward): Promise<boolean> {
    return this.sessions.end(id, cause, budget, { forward });
  }

  private async findWithAttributes(id: string, budget?: Budget): Promise<FindResult> {
    const [first, { value }] = await Promise.all([
      this.sessions.find(id, budget),
      this.attributes.table.read(id, budget),
    ]);
    // The attributes may be missing because the session has ended between the two reads.
    const found = first.state === 'live' && !value ? await this.sessions.find(id, budget) : first;
    return found.state === 'live'
      ? { state: 'live', session: found.session, attributes: new Map(value?.entries) }
      : found;
  }
}

function touched(
  live: LiveRecord,
  { use, refresh, cookieForMs, idleTimeoutMs, secrets }: SessionUpdate,
  now: number,
): LiveRecord {
  const before = live.session;
  const session = {
    ...before,
    idleTimeoutMs: idleTimeoutMs ?? before.idleTimeoutMs,
    secrets: secrets && isDeepStrictEqual(secrets.from, before.secrets) ? secrets.to : before.secrets,
    // Where the nodes' own clocks are used, one that is behind must not shorten the session.
    usedAt: use ? Math.max(before.usedAt, now) : before.usedAt,
    refreshedAt: refresh ? Math.max(before.refreshedAt, now) : before.refreshedAt,
    cookieUntil: cookieForMs === undefined ? before.cookieUntil : Math.max(before.cookieUntil, now + cookieForMs),
  };
  return isDeepStrictEqual(session, before) ? live : { ...live, session };
}
