// The two-node cases for the ports that work on session records.
import assert from 'node:assert/strict';
import { attributeVersionOf } from '../../application/attributes/session-attributes.js';
import { sha256 } from '../../application/sessions/tokens.js';
import type { SessionLimit } from '../../domain/session/session-limit.js';
import { rotated } from '../../domain/token/rotation.js';
import { atOnce, eventually, type Cases } from '../contract.js';
import {
  add,
  addExpired,
  attributesOf,
  HOUR_MS,
  live,
  newSession,
  REFRESH,
  statesOf,
  zoneAtNoon,
} from '../sessions.js';
import type { CaseGroup } from './port-groups.js';
import { endingsOf, nodeAt, onBoth, ownEndings, race, RACES, type TwoNodes } from './two-nodes.js';

const LOGINS = 60;
const MAXIMUM = 3;
const LOGOUT = { code: 'LOGOUT' } as const;
const FORCED = { code: 'FORCE_LOGOUT', actor: 'root' } as const;

const idsOf = (sessions: readonly { id: string }[]): string[] => sessions.map(({ id }) => id).sort();
const setting = (name: string, json: string): Map<string, string> => new Map([[name, json]]);

/** It does not check which sessions stay, because the order of simultaneous logins is unspecified. */
async function raceLogins(nodes: TwoNodes, whenFull: SessionLimit['whenFull']): Promise<void> {
  const endings = ownEndings(nodes);
  const requests = Array.from({ length: LOGINS }, () => newSession('alice', { limit: { maximum: MAXIMUM, whenFull } }));
  const results = await Promise.all(requests.map((request, index) => nodeAt(nodes, index).store.create(request)));
  const refuses = whenFull === 'refuse';
  const countOf = (wanted: string): number => results.filter(({ outcome }) => outcome === wanted).length;
  assert.deepEqual([countOf('created'), countOf('refused')], refuses ? [MAXIMUM, LOGINS - MAXIMUM] : [LOGINS, 0]);

  const states = await statesOf(nodes.one.store, ...requests);
  assert.deepEqual(await statesOf(nodes.other.store, ...requests), states);
  const inState = (state: string): { id: string }[] => requests.filter((_, index) => states[index] === state);
  assert.equal(inState('live').length, MAXIMUM);
  assert.equal(inState(refuses ? 'unknown' : 'SESSION_LIMIT').length, LOGINS - MAXIMUM);
  assert.deepEqual(endings.sort(), endingsOf(inState('SESSION_LIMIT'), 'SESSION_LIMIT'));
}

const loginCases: Cases<TwoNodes> = {
  'accepts 60 simultaneous logins, and evicts the oldest sessions once each': (nodes) => raceLogins(nodes, 'oldest'),

  'accepts 60 simultaneous logins, and evicts the least recently used sessions once each': (nodes) =>
    raceLogins(nodes, 'least-recently-used'),

  'refuses all of 60 simultaneous logins that are over the limit': (nodes) => raceLogins(nodes, 'refuse'),
};

const storeCases: Cases<TwoNodes> = {
  "gives a user's last free session to only one node": async (nodes) => {
    const limit = { maximum: 1, whenFull: 'refuse' } as const;
    await atOnce(RACES, async (index) => {
      const results = await onBoth(nodes, ({ store }) => store.create(newSession(`user${index}`, { limit })));
      assert.deepEqual(results.map(({ outcome }) => outcome).sort(), ['created', 'refused']);
    });
  },

  'lets only one node end a session': async (nodes) => {
    const codes = ['LOGOUT', 'FORCE_LOGOUT'] as const;
    const sessions = await race(nodes, RACES, ({ store }) => add(store, 'alice'));
    for (const session of sessions) {
      const ended = await Promise.all(codes.map((code, index) => nodeAt(nodes, index).store.end(session.id, { code })));
      const winners = codes.filter((_, index) => ended[index]);
      assert.equal(winners.length, 1);
      assert.deepEqual(await onBoth(nodes, ({ store }) => statesOf(store, session)), [winners, winners]);
    }
  },

  'does not let a refresh on one node undo a logout on the other': async (nodes) => {
    await race(nodes, RACES, async ({ store }, index) => {
      const session = await add(store, `user${index}`);
      const refresh = (): Promise<unknown> => nodeAt(nodes, index + 1).store.touch(session.id, REFRESH);
      const [, ended] = await Promise.all([refresh(), store.end(session.id, LOGOUT), atOnce(3, refresh)]);
      assert.equal(ended, true);
      assert.deepEqual(await onBoth(nodes, (node) => statesOf(node.store, session)), [['LOGOUT'], ['LOGOUT']]);
    });
  },

  'lets only one node replace the secrets, and returns them to both': async (nodes) => {
    await atOnce(RACES, async () => {
      const { id, secrets: from } = await add(nodes.one.store, 'alice');
      const results = await race(nodes, 4, ({ store }, index) => {
        const to = rotated(from, sha256(`secret${index}`), `salt${index}`, Date.now());
        return store.touch(id, { use: false, refresh: false, secrets: { from, to } });
      });
      const { secrets } = await live(nodes.other.store, id);
      assert.equal(secrets.rotation?.previousHash, from.hash);
      for (const found of results) assert.deepEqual(found.state === 'live' && found.session.secrets, secrets);
    });
  },
};

const attributeCases: Cases<TwoNodes> = {
  'keeps every attribute that two nodes write while they refresh the session': async (nodes) => {
    const { id } = await add(nodes.one.store, 'alice');
    const outcomes = await race(nodes, 30, async ({ store, attributeStore }, index) => {
      const writing = attributeStore.write(id, setting(`name${index}`, '1'));
      return (await Promise.all([writing, store.touch(id, REFRESH)]))[0];
    });
    assert.deepEqual(new Set(outcomes), new Set(['written']));
    await onBoth(nodes, async ({ store }) => assert.equal(Object.keys(await attributesOf(store, id)).length, 30));
  },

  'lets only one node replace a version of an attribute': async (nodes) => {
    const when = { name: 'a', anyOf: [attributeVersionOf('null')] };
    await atOnce(RACES, async () => {
      const { id } = await add(nodes.one.store, 'alice', { attributes: setting('a', 'null') });
      const outcomes = await onBoth(nodes, ({ attributeStore }, index) =>
        attributeStore.write(id, setting('a', String(index)), when),
      );
      assert.deepEqual(outcomes.toSorted(), ['changed', 'written']);
      assert.deepEqual(await attributesOf(nodes.other.store, id), { a: String(outcomes.indexOf('written')) });
    });
  },

  'does not let a write on one node undo a logout on the other': async (nodes) => {
    await race(nodes, RACES, async ({ store }, index) => {
      const session = await add(store, `user${index}`);
      const write = (): Promise<unknown> =>
        nodeAt(nodes, index + 1).attributeStore.write(session.id, setting('a', '1'));
      await Promise.all([write(), store.end(session.id, LOGOUT), atOnce(3, write)]);
      assert.deepEqual(await statesOf(store, session), ['LOGOUT']);
      assert.equal(await write(), 'gone');
    });
  },

  'refuses writes on both nodes until the freeze of each is cancelled': async (nodes) => {
    const { one, other } = nodes;
    if (!one.attributeStore.freeze) return;
    await atOnce(RACES, async () => {
      const { id } = await add(one.store, 'alice');
      const write = (): Promise<string> => one.attributeStore.write(id, setting('a', '1'));
      await onBoth(nodes, async ({ attributeStore }) => attributeStore.freeze?.(id, HOUR_MS));
      await one.attributeStore.freeze?.(id, 0);
      await assert.rejects(write, { code: 'LOCK_UNAVAILABLE' });
      await other.attributeStore.freeze?.(id, 0);
      assert.equal(await write(), 'written');
    });
  },
};

const sweepCases: Cases<TwoNodes> = {
  'ends each expired session once when both nodes sweep': async (nodes) => {
    const endings = ownEndings(nodes);
    const survivor = await add(nodes.one.store, 'alice');
    const expired = await race(nodes, 40, ({ store }, index) =>
      addExpired(store, index < 30 ? `user${index}` : undefined),
    );
    await eventually(async () => (await onBoth(nodes, ({ expiry }) => expiry.sweep())).every(({ more }) => !more));
    assert.deepEqual(endings.sort(), endingsOf(expired, 'IDLE_TIMEOUT'));
    assert.deepEqual(await statesOf(nodes.other.store, survivor), ['live']);
  },
};

const directoryCases: Cases<TwoNodes> = {
  "counts each session once when both nodes end a user's sessions": async (nodes) => {
    const bobs = await add(nodes.one.store, 'bob');
    const sessions = await race(nodes, 30, ({ store }) => add(store, 'alice'));
    const [first = 0, second = 0] = await onBoth(nodes, ({ directory }) => directory.endUser('alice', FORCED));
    assert.equal(first + second, 30);
    assert.deepEqual(new Set(await statesOf(nodes.one.store, ...sessions)), new Set(['FORCE_LOGOUT']));
    assert.deepEqual(await statesOf(nodes.other.store, bobs), ['live']);
  },

  'lists and counts exactly the sessions that both nodes have started and ended': async (nodes) => {
    const sessions = await race(nodes, 40, ({ store }, index) => add(store, index < 30 ? 'alice' : 'bob'));
    await Promise.all(sessions.slice(0, 15).map(({ id }) => onBoth(nodes, ({ store }) => store.end(id, LOGOUT))));
    await onBoth(nodes, async ({ directory }) => {
      const page = await directory.list(0, 100);
      assert.deepEqual([idsOf(page.sessions), page.total], [idsOf(sessions.slice(15)), 25]);
      assert.deepEqual(idsOf(await directory.listUser('alice')), idsOf(sessions.slice(15, 30)));

      const counts = await directory.census({ activeWindowMs: HOUR_MS, timeZone: zoneAtNoon() });
      const topUsers = [
        { userId: 'alice', sessionCount: 15 },
        { userId: 'bob', sessionCount: 10 },
      ];
      assert.deepEqual(counts, { ...counts, live: 25, ended: 15, topUsers });
    });
  },
};

export const sessionRaces: CaseGroup<TwoNodes>[] = [
  { needs: ['store', 'feed'], cases: loginCases },
  { needs: ['store'], cases: storeCases },
  { needs: ['store', 'attributeStore'], cases: attributeCases },
  { needs: ['store', 'feed', 'expiry'], cases: sweepCases },
  { needs: ['store', 'directory'], cases: directoryCases },
];
