import fc from 'fast-check';

export const MINUTE = 60_000;

/** Signed in at time 0, idle after 30 minutes and over after 8 hours, unless `changes` say otherwise. */
export function sessionWith(changes = {}) {
  return {
    id: 'id',
    user: { userId: 'alice', username: 'Alice', roles: [] },
    client: {},
    secrets: { hash: 'hash' },
    ...{ createdAt: 0, loginAt: 0, refreshedAt: 0, usedAt: 0, asOf: 0 },
    ...{ idleTimeoutMs: 30 * MINUTE, absoluteAt: 480 * MINUTE, cookieUntil: 30 * MINUTE },
    ...changes,
  };
}

const time = fc.nat(600 * MINUTE);

export const anySession = fc
  .record({
    ...{ refreshedAt: time, usedAt: time, asOf: time, cookieUntil: time },
    idleTimeoutMs: time.map((ms) => ms + 1),
    absoluteAt: fc.oneof(time, fc.constant(Infinity)),
  })
  .map(sessionWith);
