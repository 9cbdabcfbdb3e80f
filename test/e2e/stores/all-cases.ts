import { sharesDropInSessions } from './drop-in-cases.js';
import { streamsEvents } from './event-stream-cases.js';
import { auditsFloods } from './flood-cases.js';
import { sharesAttributes, sharesEvents } from './library-cases.js';
import { takesRolesAway } from './role-cases.js';
import { sharesRooms } from './room-cases.js';
import { sharesRotation } from './rotation-cases.js';
import { sharesSessions } from './session-cases.js';
import { closesSocketsOfEndedSessions, closesSocketsOfExpiredSessions } from './session-end-cases.js';
import { sharesSockets } from './stomp-cases.js';

/**
 * Registers every case for two nodes. The drop-ins use a store in the same way, so each store takes one `framework`.
 * `isThorough` is false to leave out slow cases that ask nothing more of the store.
 * Redis runs the same cases from the test files of each subject.
 */
export function worksOnTwoNodes(store, framework, { isThorough = true } = {}) {
  describe('sessions', () => sharesSessions(store));
  describe('secret rotation', () => sharesRotation(store));
  describe('parallel requests', () => sharesAttributes(store));
  describe('events', () => sharesEvents(store));
  describe('GET /admin/events', () => streamsEvents(store));
  describe('a change of roles', () => takesRolesAway(store));
  describe('STOMP', () => sharesSockets(store));
  describe('rooms and presence', () => sharesRooms(store));
  describe('the end of a session whose sockets are on another node', () => closesSocketsOfEndedSessions(store));
  describe(`the drop-in for ${framework.name}`, () => sharesDropInSessions(store, framework));
  if (!isThorough) return;
  describe('the expiry of a session whose sockets are on another node', () => closesSocketsOfExpiredSessions(store));
  describe('the audit log under a flood', () => auditsFloods(store));
}
