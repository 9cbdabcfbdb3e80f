import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { scanSessions } from '../../application/admin/scan-sessions.js';
import type { AuditOutbox } from '../../application/ports/audit/audit-outbox.js';
import type { EventFeed } from '../../application/ports/storage/event-feed.js';
import { SCAN_PAGE_SIZE, type SessionDirectory } from '../../application/ports/storage/session-directory.js';
import type { SessionStore } from '../../application/ports/storage/session-store.js';
import type { AuditEvent } from '../../domain/audit/audit.js';
import type { Authentication } from '../../domain/login/authentication.js';
import type { RolesChanged } from '../../domain/session/event.js';
import type { RoleChange } from '../../domain/session/role-change.js';
import { atOnce, contract, eventually } from '../contract.js';
import { add, attributesOf, live, statesOf } from '../sessions.js';

interface Subject {
  readonly store: SessionStore;
  readonly directory: SessionDirectory;
  readonly feed: EventFeed;
  readonly backlog: AuditOutbox;
}

const SOURCE = { name: 'file', roles: 'first', password: 'digest' } as const;
const FROM_FILE: Authentication = { method: 'password', at: 1234, isRemembered: true, source: SOURCE };

function change(store: SessionStore, id: string, roles: string[], more: Partial<RoleChange> = {}): Promise<string> {
  if (!store.changeRoles) assert.fail('The store has no changeRoles method');
  return store.changeRoles(id, { changeId: randomUUID(), userId: 'alice', roles, actor: 'root', ...more });
}

/** Checks what step-up, remember-me and changes of roles need from a store, all of which is optional. */
export const roleChangeContract = contract<Subject>({
  'returns how the user signed in, and takes a new value at a renewal': async ({ store }) => {
    const { id } = await add(store, 'alice', { authentication: FROM_FILE });
    assert.deepEqual((await live(store, id)).authentication, FROM_FILE);
    await add(store, 'alice', { id, replaces: id, authentication: { method: 'back-end' } });
    assert.deepEqual((await live(store, id)).authentication, { method: 'back-end' });
  },

  'changes the roles and nothing else': async ({ store }) => {
    const { id } = await add(store, 'alice', { authentication: FROM_FILE, attributes: new Map([['cart', '[1]']]) });
    const before = await live(store, id);
    assert.equal(await change(store, id, ['A', '名']), 'changed');
    const after = await live(store, id);
    assert.deepEqual(after, { ...before, user: { ...before.user, roles: ['A', '名'] }, asOf: after.asOf });
    assert.deepEqual(await attributesOf(store, id), { cart: '[1]' });
  },

  "leaves an ended, an anonymous and another user's session as it is": async ({ store }) => {
    const sessions = [await add(store, 'alice'), await add(store, undefined), await add(store, 'bob')] as const;
    await store.end(sessions[0].id, { code: 'LOGOUT' });
    for (const { id } of sessions) assert.equal(await change(store, id, ['A']), 'unchanged');
    assert.deepEqual(await statesOf(store, ...sessions), ['LOGOUT', 'live', 'live']);
    assert.deepEqual((await live(store, sessions[2].id)).user?.roles, ['ROLE_USER']);
  },

  'reports and audits the same change once, and still counts the session once': async (subject) => {
    const { store, feed, backlog, directory } = subject;
    const [heard, audited] = [[] as RolesChanged[], [] as AuditEvent[]];
    await feed.listen({ event: () => undefined, rolesChanged: (event) => heard.push(event) });
    const { id } = await add(store, 'alice');
    const outcomes = await atOnce(5, () => change(store, id, []));
    assert.deepEqual(outcomes.sort(), ['changed', ...Array<string>(4).fill('unchanged')]);
    assert.equal((await directory.list(0, 10)).total, 1);

    await store.end(id, { code: 'LOGOUT' });
    await eventually(async () => {
      const batch = await backlog.take();
      audited.push(...batch.events);
      await batch.acknowledge();
      return audited.some(({ eventType }) => eventType === 'LOGOUT') && heard.length > 0;
    });
    const details = audited.flatMap((it) => (it.eventType === 'ROLES_CHANGED' ? it.additionalInfo : []));
    assert.deepEqual(details, [{ actor: 'root', before: ['ROLE_USER'], after: [] }]);
    assert.deepEqual(
      heard.map(({ sessionId, after }) => [sessionId, after]),
      [[id, []]],
    );
  },

  "applies a source's change only once, so that it does not undo a later one": async ({ store }) => {
    const { id } = await add(store, 'alice', { authentication: FROM_FILE });
    const source = { ...SOURCE, roles: 'second' };
    assert.equal(await change(store, id, ['FROM_SOURCE'], { source }), 'changed');
    await change(store, id, ['BY_HAND']);
    assert.equal(await change(store, id, ['FROM_SOURCE'], { source }), 'unchanged');
    const { user, authentication } = await live(store, id);
    assert.deepEqual([user?.roles, authentication], [['BY_HAND'], { ...FROM_FILE, source }]);
  },

  'finds every session in a scan, even while the caller ends them': async ({ store, directory }) => {
    const other = await add(store, 'bob');
    await add(store, undefined);
    const ids: string[] = [];
    while (ids.length <= SCAN_PAGE_SIZE) ids.push(...(await atOnce(10, async () => (await add(store, 'alice')).id)));
    const scanned = async (userId: string | undefined): Promise<string[]> => {
      const found: string[] = [];
      for await (const page of scanSessions(directory, userId)) {
        found.push(...page.map(({ id }) => id));
        if (userId === undefined) for (const { id } of page.slice(0, 20)) await store.end(id, { code: 'LOGOUT' });
      }
      return found.sort();
    };
    assert.deepEqual(await scanned('alice'), [...ids].sort());
    assert.deepEqual(await scanned(undefined), [...ids, other.id].sort());
  },
});
