// A Koa application on the memory store or, with ENGINE set, on the storage engine over a backend in memory.
import { Router } from '@koa/router';
import Koa from 'koa';
import { SortedSet } from '../../dist/adapters/memory/sorted-set.js';
import { createSessiond } from '../../dist/index.js';
import { listen, userFor } from './listen.js';

const records = new Map();
/** The sets sort in ascending order, so they hold the negated scores. */
const indexes = new Map();
const nameOf = (index, group) => (index === 'rank' ? group : index);

function positionsOf({ index, group, min, max }) {
  const set = indexes.get(nameOf(index, group)) ?? new SortedSet();
  return { set, start: set.countBelow(-max), end: set.countBelow(1 - min) };
}

const backend = {
  get: async (keys) => ({ records: keys.flatMap((key) => records.get(key) ?? []), now: Date.now() }),
  compareAndSet: async (key, expected, next) => {
    if (records.get(key)?.version !== expected?.version) return false;
    for (const index of Object.keys(expected?.scores ?? {})) {
      if (next?.scores[index] !== undefined && next.group === expected.group) continue;
      const name = nameOf(index, expected.group);
      indexes.get(name).delete(key);
      if (indexes.get(name).size === 0) indexes.delete(name);
    }
    for (const [index, score] of Object.entries(next?.scores ?? {})) {
      const name = nameOf(index, next.group);
      if (!indexes.has(name)) indexes.set(name, new SortedSet());
      indexes.get(name).set(key, -score);
    }
    if (next) records.set(key, next);
    else records.delete(key);
    return true;
  },
  scan: async (range, limit, offset) => {
    const { set, start, end } = positionsOf(range);
    return set.slice(start + offset, Math.min(limit, end - start - offset)).map((key) => records.get(key));
  },
  count: async (range) => {
    const { start, end } = positionsOf(range);
    return end - start;
  },
  sum: async (range) => (await backend.scan(range, Infinity, 0)).reduce((sum, it) => sum + it.scores[range.index], 0),
};

const sessiond = await createSessiond(
  process.env.ENGINE ? { adapters: { backend } } : { config: { session: { maxInMemory: 10_000_000 } } },
);
const router = new Router()
  .post('/login/:userId', async (ctx) => {
    await ctx.session.login(userFor(ctx.params.userId));
    ctx.status = 204;
  })
  .get('/read', (ctx) => {
    ctx.status = ctx.session.user ? 204 : 401;
  })
  .get('/count', (ctx) => {
    ctx.status = ctx.session.user ? 200 : 401;
    ctx.body = { views: (ctx.session.views = (ctx.session.views ?? 0) + 1) };
  });
listen(new Koa().use(sessiond.routes()).use(sessiond.middleware()).use(router.routes()));
