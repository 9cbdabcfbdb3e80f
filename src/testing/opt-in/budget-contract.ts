import assert from 'node:assert/strict';
import { setTimeout as pause } from 'node:timers/promises';
import { Budget } from '../../application/budget.js';
import { eventually, type Cases } from '../contract.js';
import { add, newSession, REFRESH, statesOf } from '../sessions.js';
import { BUDGETED_CALLS } from './budgeted-calls.js';
import { multiPortContract, type CaseGroup, type Ports } from './port-groups.js';

type Resume = () => unknown;

interface Stallable {
  /**
   * Makes the store stop answering, as a frozen server does, and returns a function that lets it continue. Without it,
   * the tests of a stalled store check nothing.
   */
  readonly stall?: (() => Resume | Promise<Resume>) | undefined;
}

type Subject = Ports & Stallable;

const UNAVAILABLE = { code: 'STORE_UNAVAILABLE' };
const AMPLE_MS = 20_000;
const SHORT_MS = 50;
/** Long enough for a busy machine, but shorter than the default timeout, which a call must not fall back to. */
const HUNG_AFTER_MS = 2000;
/** How long a session is watched for a write that the store applies late. */
const WATCH_MS = 200;

async function whileStalled(stall: NonNullable<Stallable['stall']>, work: () => Promise<unknown>): Promise<void> {
  const resume = await stall();
  let timer: NodeJS.Timeout | undefined;
  const hung = new Promise((_, reject) => {
    timer = setTimeout(() => reject(new Error('A call was still waiting long after its budget')), HUNG_AFTER_MS);
  });
  try {
    await Promise.race([work(), hung]);
  } finally {
    clearTimeout(timer);
    await resume();
  }
}

const sessionCases: Cases<Subject> = {
  'creates, evicts and replaces no session on a spent budget': async ({ store }) => {
    const existing = await add(store, 'alice');
    const requests = [
      newSession('alice', { limit: { maximum: 1, whenFull: 'oldest' } }),
      newSession('alice', { replaces: existing.id }),
      newSession(undefined),
    ];
    for (const request of requests) await assert.rejects(store.create(request, new Budget(0)), UNAVAILABLE);
    assert.deepEqual(await statesOf(store, existing, ...requests), ['live', 'unknown', 'unknown', 'unknown']);
  },

  'signs nobody out by stalling': async ({ store, stall }) => {
    if (!stall) return;
    const session = await add(store, 'alice');
    await whileStalled(stall, async () => {
      await assert.rejects(store.find(session.id, new Budget(SHORT_MS)), UNAVAILABLE);
      await assert.rejects(store.touch(session.id, REFRESH, new Budget(SHORT_MS)), UNAVAILABLE);
    });
    await eventually(() => store.find(session.id).then(Boolean, () => false));
    assert.deepEqual(await statesOf(store, session), ['live']);
  },

  // The store may apply the create when it continues. sessiond therefore ends the session of every failed login.
  'never lets the session of a stalled login be live once it has been ended': async ({ store, stall }) => {
    if (!stall) return;
    const limit = { maximum: 2, whenFull: 'refuse' } as const;
    const [existing, request] = [await add(store, 'alice', { limit }), newSession('alice', { limit })];
    await whileStalled(stall, () => assert.rejects(store.create(request, new Budget(SHORT_MS)), UNAVAILABLE));
    await store.end(request.id, { code: 'LOGOUT' }, new Budget(AMPLE_MS));

    const assertNotLive = async (): Promise<void> => assert.notEqual((await store.find(request.id)).state, 'live');
    for (const until = performance.now() + WATCH_MS; performance.now() < until; await pause(10)) await assertNotLive();
    // The next login needs the place that the stalled one asked for, and must not complete that one.
    const next = await add(store, 'alice', { limit });
    await assertNotLive();
    assert.deepEqual(await statesOf(store, existing, next), ['live', 'live']);
  },
};

const portGroups = BUDGETED_CALLS.map((calls): CaseGroup<Subject> => {
  const [port] = calls.needs;
  const cases: Cases<Subject> = {
    [`${port} answers within an ample budget`]: async (subject) => {
      for (const [method, [run, expected]] of Object.entries(await calls.prepare(subject))) {
        assert.deepEqual({ [method]: await run(new Budget(AMPLE_MS)) }, { [method]: expected });
      }
    },

    // Only `create` must reject, because a store that never waits cannot exceed a budget.
    [`${port} answers correctly or rejects on a spent budget`]: async (subject) => {
      for (const [method, [run, expected]] of Object.entries(await calls.prepare(subject))) {
        await run(new Budget(0)).then(
          (result) => assert.deepEqual({ [method]: result }, { [method]: expected }),
          (error: unknown) => assert.ok(isUnavailable(error), `${method} rejected with ${String(error)}`),
        );
      }
    },

    [`${port} stops waiting for a stalled store when the budget runs out`]: async (subject) => {
      if (!subject.stall) return;
      const checks = Object.entries(await calls.prepare(subject)).map(([method, [run]]) => () => {
        const call = run(new Budget(SHORT_MS));
        // A message may be lost, so `publish` may resolve without an answer from the store.
        if (port === 'bus') return call.catch((error: unknown) => assert.ok(isUnavailable(error), String(error)));
        return assert.rejects(call, isUnavailable, `${method} must reject with STORE_UNAVAILABLE`);
      });
      await whileStalled(subject.stall, () => Promise.all(checks.map((check) => check())));
    },
  };
  return { needs: calls.needs, cases };
});

function isUnavailable(error: unknown): boolean {
  return error instanceof Error && 'code' in error && error.code === UNAVAILABLE.code;
}

/** Passes a spent, a short and an ample `Budget` to the methods that take one. */
export const budgetContract = multiPortContract<Partial<Ports> & Stallable, Subject>([
  { needs: ['store'], cases: sessionCases },
  ...portGroups,
]);
