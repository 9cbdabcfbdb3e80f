// The two-node cases for locks, rate counters, tickets, markers and socket leases.
import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { setTimeout as pause } from 'node:timers/promises';
import type { ConnectionLease } from '../../application/ports/storage/connection-registry.js';
import { atOnce, eventually, type Cases } from '../contract.js';
import { HOUR_MS } from '../sessions.js';
import type { CaseGroup, Ports } from './port-groups.js';
import { nodeAt, onBoth, race, RACES, type TwoNodes } from './two-nodes.js';

const NO_LIMIT = -1;
/** More than two nodes' estimates of the store's clock differ by. */
const CLOCK_MARGIN_MS = 100;

const lockCases: Cases<TwoNodes> = {
  'grants a lock to only one node, until that node releases it': async (nodes) => {
    await atOnce(RACES, async (round) => {
      const name = `lock${round}`;
      const granted = await onBoth(nodes, ({ lock }, index) => lock.acquire(name, `owner${index}`, HOUR_MS));
      assert.deepEqual(granted.toSorted(), [false, true]);
      assert.deepEqual(await onBoth(nodes, ({ lock }, index) => lock.extend(name, `owner${index}`, HOUR_MS)), granted);
      const winner = granted.indexOf(true);
      await nodeAt(nodes, winner).lock.release(name, `owner${winner}`);
      assert.equal(await nodeAt(nodes, winner + 1).lock.acquire(name, 'next', HOUR_MS), true);
    });
  },
};

const rateCases: Cases<TwoNodes> = {
  'counts every hit of both nodes once': async (nodes) => {
    const windows = await race(nodes, 60, ({ rateLimiter }) => rateLimiter.hit('a', HOUR_MS));
    assert.deepEqual(
      windows.map(({ count }) => count).sort((a, b) => a - b),
      windows.map((_, index) => index + 1),
    );
    assert.deepEqual(await onBoth(nodes, async ({ rateLimiter }) => (await rateLimiter.peek('a')).count), [60, 60]);
    await nodes.one.rateLimiter.reset('a');
    assert.equal((await nodes.other.rateLimiter.hit('a', HOUR_MS)).count, 1);
  },
};

const ticketCases: Cases<TwoNodes> = {
  'gives a ticket to only one node': async (nodes) => {
    await race(nodes, RACES, async (node, index) => {
      await node.ticketStore.put(`hash${index}`, 'session', HOUR_MS);
      const taken = await onBoth(nodes, ({ ticketStore }) => ticketStore.take(`hash${index}`));
      assert.deepEqual(taken.filter(Boolean), ['session']);
    });
    await nodes.one.ticketStore.put('hash', 'session', HOUR_MS);
    assert.equal(await nodes.other.ticketStore.take('hash'), 'session');
  },
};

const markerCases: Cases<TwoNodes> = {
  'keeps every marker that two nodes add, and shows it to the other node at once': async (nodes) => {
    const seenByOther = (): Promise<boolean[]> =>
      atOnce(RACES, (index) => nodeAt(nodes, index + 1).markers.has(`name${index}`));
    // This first read exposes a store that caches a marker's absence.
    assert.deepEqual(new Set(await seenByOther()), new Set([false]));
    await race(nodes, RACES, ({ markers }, index) => markers.add(`name${index}`, HOUR_MS));
    assert.deepEqual(new Set(await seenByOther()), new Set([true]));
  },
};

function connect({ registry }: Ports, maximum: number): Promise<ConnectionLease> {
  return registry.register({ connectionId: randomUUID(), userId: 'alice', sessionId: undefined }, maximum);
}

async function listenTo({ registry }: Ports): Promise<{ evicted: string[]; stale: (string | undefined)[] }> {
  const [evicted, stale]: [string[], (string | undefined)[]] = [[], []];
  await registry.listen({ evicted: (id) => evicted.push(id), stale: (userId) => stale.push(userId) });
  return { evicted, stale };
}

const idsOf = (leases: readonly ConnectionLease[]): string[] => leases.map(({ connectionId }) => connectionId).sort();

const registryCases: Cases<TwoNodes> = {
  'keeps exactly the limit of sockets, and tells the node of each evicted socket once': async (nodes) => {
    const { one, other } = nodes;
    const first = await listenTo(one);
    const second = other.registry === one.registry ? first : await listenTo(other);
    const leases = await race(nodes, 40, (node) => connect(node, 3));
    const kept = idsOf(await one.registry.list('alice'));
    assert.equal(kept.length, 3);
    assert.deepEqual(idsOf(await other.registry.list('alice')), kept);

    for (const notices of new Set([first, second])) {
      const own = leases.filter((_, index) => (index % 2 === 0 ? first : second) === notices);
      const expected = idsOf(own).filter((id) => !kept.includes(id));
      await eventually(() => notices.evicted.length >= expected.length);
      assert.deepEqual(notices.evicted.toSorted(), expected);
    }
  },

  'keeps every lease that two nodes add, and lets one node dismiss those of the other': async (nodes) => {
    const { one, other } = nodes;
    const [, { stale }] = await Promise.all([listenTo(one), listenTo(other)]);
    const leases = await race(nodes, 20, (node) => connect(node, NO_LIMIT));
    assert.deepEqual(idsOf(await one.registry.list('alice')), idsOf(leases));

    // A store may tell by their times which leases are older than a dismissal.
    await pause(CLOCK_MARGIN_MS);
    await one.registry.dismiss('alice');
    await eventually(() => stale.includes('alice'));
    const statuses = await Promise.all(
      leases.map((lease, index) => nodeAt(nodes, index).registry.renew(lease, NO_LIMIT)),
    );
    assert.deepEqual(new Set(statuses), new Set(['dismissed']));
  },
};

export const limitRaces: CaseGroup<TwoNodes>[] = [
  { needs: ['lock'], cases: lockCases },
  { needs: ['rateLimiter'], cases: rateCases },
  { needs: ['ticketStore'], cases: ticketCases },
  { needs: ['markers'], cases: markerCases },
  { needs: ['registry'], cases: registryCases },
];
