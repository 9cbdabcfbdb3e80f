import { hash } from 'node:crypto';
import { NO_ATTRIBUTES, type AttributeChanges, type Attributes } from '../domain/attributes.js';
import { sessionFull } from './attribute-values.js';
import type { Budget } from './budget.js';
import { noSuchSession, SessiondError } from './errors.js';
import type { AttributeStore, Precondition } from './ports/attribute-store.js';
import type { SessionStore } from './ports/session-store.js';
import { findByPublicId } from './public-id.js';
import type { Tokens } from './tokens.js';

/** What a precondition calls a value. It only tells versions apart, and SHA-1 is the hash that Redis's Lua has. */
export function versionOf(json: string): string {
  return hash('sha1', json);
}

/** Any session's attributes, by its public ID, for a trusted back end. Rejects with NOT_FOUND once it has ended. */
export class SessionAttributes {
  constructor(
    private readonly store: SessionStore,
    private readonly attributeStore: AttributeStore,
    private readonly tokens: Tokens,
  ) {}

  async read(sessionId: string, budget: Budget): Promise<Attributes> {
    return (await this.find(sessionId, budget, true)).attributes;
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
