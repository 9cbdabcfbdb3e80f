// The two-node cases for the feed, the bus and the audit outbox.
import assert from 'node:assert/strict';
import type { BusMessage } from '../../application/ports/storage/message-bus.js';
import type { AuditEvent } from '../../domain/audit/audit.js';
import { eventually, type Cases } from '../contract.js';
import { add } from '../sessions.js';
import type { CaseGroup } from './port-groups.js';
import { onBoth, race, RACES, summaryOf, type TwoNodes } from './two-nodes.js';

const LOGOUT = { code: 'LOGOUT' } as const;
const ROOM = { destination: '/topic/room' };
const EVERY_BYTE = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));

const feedCases: Cases<TwoNodes> = {
  "tells both nodes of every change once, and of a session's start before its end": async (nodes) => {
    const inboxes = await onBoth(nodes, async ({ feed }) => {
      const inbox: string[] = [];
      await feed.listen({ event: (event) => inbox.push(summaryOf(event)) });
      return inbox;
    });
    const ids = await race(nodes, 20, async ({ store }, index) => {
      const { id } = await add(store, `user${index}`);
      await store.end(id, LOGOUT);
      return id;
    });
    // The order of changes that different nodes make is unspecified, so these sessions are checked without it.
    const raced = await race(nodes, RACES, async (node) => {
      const { id } = await add(node.store, 'alice');
      await onBoth(nodes, ({ store }) => store.end(id, LOGOUT));
      return id;
    });
    const changesOf = (id: string): string[] => [`${id} created`, `${id} LOGOUT`];
    const expected = [...ids, ...raced].flatMap(changesOf).sort();
    for (const inbox of inboxes) {
      await eventually(() => inbox.length >= expected.length);
      assert.deepEqual(inbox.toSorted(), expected);
      assert.deepEqual(
        ids.map((id) => inbox.filter((summary) => summary.startsWith(id))),
        ids.map(changesOf),
      );
    }
  },
};

const busCases: Cases<TwoNodes> = {
  "delivers each node's messages to both nodes, intact and in order": async (nodes) => {
    const inboxes = await onBoth(nodes, async ({ bus }) => {
      const inbox: BusMessage[] = [];
      await bus.subscribe(ROOM, (message) => inbox.push(message));
      return inbox;
    });
    const sent = await onBoth(nodes, async ({ bus }, sender) => {
      const messages = Array.from({ length: 10 }, (_, index) => ({
        headers: Object.entries({ sender: String(sender), 'a:\n': '"\\\r\n🙂' }),
        body: EVERY_BYTE.subarray(index),
      }));
      for (const message of messages) await bus.publish(ROOM, message);
      return messages;
    });
    for (const inbox of inboxes) {
      await eventually(() => inbox.length >= sent.flat().length);
      const bySender = ['0', '1'].map((sender) => inbox.filter(({ headers }) => headers[0]?.[1] === sender));
      assert.deepEqual(bySender, sent);
    }
  },
};

/** Empties the outbox through both nodes at once. An event that both nodes take is returned twice. */
async function drain(nodes: TwoNodes): Promise<AuditEvent[]> {
  const events: AuditEvent[] = [];
  await eventually(async () => {
    await onBoth(nodes, async ({ backlog }) => {
      const batch = await backlog.take();
      events.push(...batch.events);
      await batch.acknowledge();
    });
    return (await onBoth(nodes, ({ backlog }) => backlog.depth())).every(({ waiting }) => waiting === 0);
  });
  return events;
}

const outboxCases: Cases<TwoNodes> = {
  'queues one start and one end for a session that both nodes end, while both empty the outbox': async (nodes) => {
    const sessions = await race(nodes, RACES, ({ store }) => add(store, 'alice'));
    const endOnBoth = async (id: string): Promise<string[]> => {
      const codes = await onBoth(nodes, async ({ store }, index) => {
        const code = index === 0 ? 'LOGOUT' : 'FORCE_LOGOUT';
        return (await store.end(id, { code })) ? [code] : [];
      });
      assert.equal(codes.flat().length, 1);
      return ['LOGIN', ...codes.flat()].map((type) => `${id} ${type}`);
    };
    const [early, expected] = await Promise.all([drain(nodes), Promise.all(sessions.map(({ id }) => endOnBoth(id)))]);
    const byId = new Map([...early, ...(await drain(nodes))].map((event) => [event.eventId, event]));
    assert.deepEqual(
      [...byId.values()].map(({ sessionId, eventType }) => `${String(sessionId)} ${eventType}`).sort(),
      expected.flat().sort(),
    );
  },

  'adds up the incidents of both nodes, while both empty the outbox': async (nodes) => {
    const incident = { type: 'LOGIN_FAILED', reason: 'BAD_CREDENTIALS', userId: 'alice' } as const;
    const report = (): Promise<unknown> => race(nodes, 20, ({ backlog }) => backlog.addIncident(incident, 2));
    await report();
    const [early] = await Promise.all([drain(nodes), report()]);
    // An event is taken again when its count grows. There can be two events, because the minute may change.
    const counts = new Map<string, number>();
    for (const { eventId, additionalInfo } of [...early, ...(await drain(nodes))]) {
      counts.set(eventId, Math.max(counts.get(eventId) ?? 0, Number(additionalInfo.count)));
    }
    assert.ok(counts.size <= 2);
    assert.equal(
      [...counts.values()].reduce((total, count) => total + count, 0),
      80,
    );
  },
};

export const messageRaces: CaseGroup<TwoNodes>[] = [
  { needs: ['store', 'feed'], cases: feedCases },
  { needs: ['bus'], cases: busCases },
  { needs: ['store', 'backlog'], cases: outboxCases },
];
