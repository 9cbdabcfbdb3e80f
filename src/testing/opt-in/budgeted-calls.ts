// A call of every method that takes a Budget, by port.
import { randomUUID } from 'node:crypto';
import type { Budget } from '../../application/budget.js';
import { add, HOUR_MS, newSession, REFRESH } from '../sessions.js';
import type { PortName, Ports } from './port-groups.js';

/** A call, and what it resolves with on a working store. No call depends on another, so they can run in any order. */
type Call = readonly [run: (budget: Budget) => Promise<unknown>, expected: unknown];

interface PortCalls {
  /** The first is the port that is called. */
  readonly needs: readonly [PortName, ...PortName[]];
  /** Adds the data that the calls work on, and returns the calls by method name. */
  prepare(ports: Ports): Promise<Record<string, Call>>;
}

const LOGOUT = { code: 'LOGOUT' } as const;

export const BUDGETED_CALLS: readonly PortCalls[] = [
  {
    needs: ['store'],
    async prepare({ store }) {
      const [kept, ended] = [await add(store, 'alice'), await add(store, 'bob')];
      return {
        create: [async (budget) => (await store.create(newSession('carol'), budget)).outcome, 'created'],
        find: [async (budget) => (await store.find(kept.id, budget, true)).state, 'live'],
        touch: [async (budget) => (await store.touch(kept.id, REFRESH, budget)).state, 'live'],
        end: [(budget) => store.end(ended.id, LOGOUT, budget), true],
      };
    },
  },
  {
    needs: ['attributeStore', 'store'],
    async prepare({ store, attributeStore }) {
      const [written, frozen] = [await add(store, 'alice'), await add(store, 'bob')];
      const freeze: Call = [async (budget) => attributeStore.freeze?.(frozen.id, HOUR_MS, budget), undefined];
      return {
        write: [(budget) => attributeStore.write(written.id, new Map([['a', '1']]), undefined, budget), 'written'],
        ...(attributeStore.freeze && { freeze }),
      };
    },
  },
  {
    needs: ['directory', 'store'],
    async prepare({ store, directory }) {
      for (const userId of ['alice', 'bob']) await add(store, userId);
      const query = { activeWindowMs: HOUR_MS, timeZone: 'UTC' };
      return {
        list: [async (budget) => (await directory.list(0, 10, budget)).total > 0, true],
        listUser: [async (budget) => (await directory.listUser('alice', budget)).length, 1],
        census: [async (budget) => (await directory.census(query, budget)).live > 0, true],
        endUser: [(budget) => directory.endUser('bob', LOGOUT, undefined, budget), 1],
      };
    },
  },
  {
    needs: ['backlog', 'store'],
    async prepare({ store, backlog }) {
      await add(store, 'alice');
      return { depth: [(budget) => backlog.depth(budget), { waiting: 1, dropped: 0 }] };
    },
  },
  {
    needs: ['lock'],
    async prepare({ lock }) {
      for (const name of ['extended', 'released']) await lock.acquire(name, 'owner', HOUR_MS);
      return {
        acquire: [(budget) => lock.acquire('free', 'owner', HOUR_MS, budget), true],
        extend: [(budget) => lock.extend('extended', 'owner', HOUR_MS, budget), true],
        release: [(budget) => lock.release('released', 'owner', budget), undefined],
      };
    },
  },
  {
    needs: ['rateLimiter'],
    async prepare({ rateLimiter }) {
      for (const key of ['hit', 'read', 'reset']) await rateLimiter.hit(key, HOUR_MS);
      return {
        hit: [async (budget) => (await rateLimiter.hit('hit', HOUR_MS, budget)).count, 2],
        peek: [async (budget) => (await rateLimiter.peek('read', budget)).count, 1],
        reset: [(budget) => rateLimiter.reset('reset', budget), undefined],
      };
    },
  },
  {
    needs: ['registry'],
    async prepare({ registry }) {
      await registry.listen({ evicted: () => undefined, stale: () => undefined });
      const connect = (userId: string, budget?: Budget): ReturnType<typeof registry.register> =>
        registry.register({ connectionId: randomUUID(), userId, sessionId: undefined }, 1, budget);
      const [kept, released] = [await connect('alice'), await connect('bob'), await connect('carol')];
      return {
        register: [async (budget) => (await connect('dave', budget)).userId, 'dave'],
        renew: [(budget) => registry.renew(kept, 1, budget), 'held'],
        release: [(budget) => registry.release(released, budget), undefined],
        list: [(budget) => registry.list('alice', budget), [kept]],
        dismiss: [(budget) => registry.dismiss('carol', budget), undefined],
      };
    },
  },
  {
    needs: ['bus'],
    prepare({ bus }) {
      const [topic, message] = [{ destination: '/topic/room' }, { headers: [], body: Buffer.from('text') }];
      return Promise.resolve({ publish: [(budget) => bus.publish(topic, message, budget), undefined] });
    },
  },
  {
    needs: ['ticketStore'],
    async prepare({ ticketStore }) {
      await ticketStore.put('taken', 'session', HOUR_MS);
      return {
        put: [(budget) => ticketStore.put('new', 'session', HOUR_MS, budget), undefined],
        take: [(budget) => ticketStore.take('taken', budget), 'session'],
      };
    },
  },
  {
    needs: ['markers'],
    async prepare({ markers }) {
      await markers.add('old', HOUR_MS);
      return {
        add: [(budget) => markers.add('new', HOUR_MS, budget), undefined],
        has: [(budget) => markers.has('old', budget), true],
      };
    },
  },
];
