import { hash } from 'node:crypto';
import { NO_ATTRIBUTES, type AttributeChanges, type Attributes } from '../../domain/session/attributes.js';
import type { Budget } from '../budget.js';
import { noSuchSession, SessiondError } from '../errors.js';
import type { AttributeStore, Precondition } from '../ports/storage/attribute-store.js';
import type { SessionStore } from '../ports/storage/session-store.js';
import { findByPublicId } from '../sessions/public-id.js';
import type { Tokens } from '../sessions/tokens.js';
import type { UnreadableRecords } from '../telemetry/unreadable-records.js';
import { sessionFull } from './attribute-values.js';

/**
 * Returns the version of a value, as used in a `Precondition`. SHA-1 is enough because the hash only tells versions
 * apart, and it is the hash that Lua scripts in Redis can compute.
 */
export function attributeVersionOf(json: string): string {
  return hash('sha1', json);
}

export function meetsPrecondition({ name, anyOf }: Precondition, attributes: Attributes): boolean {
  const json = attributes.get(name);
  return json === undefined ? anyOf.includes('') : anyOf.includes('*') || anyOf.includes(attributeVersionOf(json));
}

/**
 * Lets a trusted back end read and write any session's attributes by its public ID. Both methods reject with NOT_FOUND
 * once the session has ended.
 */
export class SessionAttributes {
  constructor(
    private readonly store: SessionStore,
    private readonly attributeStore: AttributeStore,
    private readonly tokens: Tokens,
    private readonly unreadable: UnreadableRecords,
  ) {}

  /** Omits any attribute whose stored text is not valid JSON, because it would make the whole response invalid. */
  async read(sessionId: string, budget: Budget): Promise<Attributes> {
    const { id, attributes } = await this.find(sessionId, budget, true);
    const isReadable = ([name, json]: [string, string]): boolean => {
      try {
        JSON.parse(json);
        return true;
      } catch {
        this.unreadable.report('attribute', id, name);
        return false;
      }
    };
    return new Map([...attributes].filter(isReadable));
  }

  async write(
    sessionId: string,
    changes: AttributeChanges,
    when: Precondition | undefined,
    budget: Budget,
  ): Promise<void> {
    const { id } = await this.find(sessionId, budget, false);
    const outcome = await this.attributeStore.write(id, changes, when, budget);
    if (outcome === 'gone') throw noSuchSession();
    if (outcome === 'full') throw sessionFull();
    if (outcome === 'changed') throw new SessiondError('PRECONDITION_FAILED', 'The attribute has changed');
  }

  private async find(
    sessionId: string,
    budget: Budget,
    withAttributes: boolean,
  ): Promise<{ id: string; attributes: Attributes }> {
    const found = await findByPublicId(this.store, this.tokens, sessionId, budget, withAttributes);
    if (!found) throw noSuchSession();
    return { id: found.session.id, attributes: found.attributes ?? NO_ATTRIBUTES };
  }
}
