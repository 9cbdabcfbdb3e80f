// Helpers that create and inspect sessions for the contract suites.
import assert from 'node:assert/strict';
import { setTimeout as pause } from 'node:timers/promises';
import type { NewSession, SessionStore } from '../application/ports/storage/session-store.js';
import { Tokens } from '../application/sessions/tokens.js';
import type { Session } from '../domain/session/session.js';

export const HOUR_MS = 3_600_000;
export const USE = { use: true, refresh: false };
export const REFRESH = { use: true, refresh: true };

const tokens = new Tokens('split');

export function newSession(userId: string | undefined, changes: Partial<NewSession> = {}): NewSession {
  const { id, secretHash } = tokens.issue(userId);
  return {
    id,
    user: userId === undefined ? undefined : { userId, username: `${userId} "名"`, roles: ['ROLE_USER'] },
    client: { ipAddress: '192.0.2.1', userAgent: 'Browser/1.0\n🙂' },
    secrets: { hash: secretHash },
    idleTimeoutMs: HOUR_MS,
    absoluteTimeoutMs: 8 * HOUR_MS,
    cookieForMs: HOUR_MS,
    attributes: new Map(),
    ...changes,
  };
}

export async function add(
  store: SessionStore,
  userId: string | undefined,
  changes?: Partial<NewSession>,
): Promise<Session> {
  const result = await store.create(newSession(userId, changes));
  assert.equal(result.outcome, 'created');
  return result.session;
}

/** Adds a session and waits until it is past its deadline, without reading it again. */
export async function addExpired(
  store: SessionStore,
  userId: string | undefined,
  changes: Partial<NewSession> = { idleTimeoutMs: 1 },
): Promise<Session> {
  const session = await add(store, userId, changes);
  await waitForClockTick();
  return session;
}

/** Waits long enough for the store's clock, which counts milliseconds, to advance. */
export function waitForClockTick(): Promise<void> {
  return pause(5);
}

export async function live(store: SessionStore, id: string): Promise<Session> {
  const found = await store.find(id);
  assert.equal(found.state, 'live');
  return found.session;
}

/** Asserts that a session is exactly as expected. A store may leave out `authentication`, or return it as undefined. */
export function assertSession(actual: Session, expected: object): void {
  assert.deepEqual({ authentication: undefined, ...actual }, { authentication: undefined, ...expected });
}

/** Returns the state of each session: `live`, `unknown`, or the code that it ended with. */
export async function statesOf(store: SessionStore, ...sessions: { id: string }[]): Promise<string[]> {
  const results = await Promise.all(sessions.map(({ id }) => store.find(id)));
  return results.map((found) => (found.state === 'ended' ? found.code : found.state));
}

/** Returns a live session's attributes, as JSON text by name. */
export async function attributesOf(store: SessionStore, id: string): Promise<Record<string, string>> {
  const found = await store.find(id, undefined, true);
  assert.equal(found.state, 'live');
  assert.ok(found.attributes);
  return Object.fromEntries(found.attributes);
}

/** Returns a time zone in which it is about noon, so that the date does not change during the test. */
export function zoneAtNoon(): string {
  const hoursBehind = new Date().getUTCHours() - 12;
  return `Etc/GMT${hoursBehind < 0 ? '' : '+'}${hoursBehind}`;
}
