import { expect } from 'chai';
import { expectAccessible, MARKUP, press, sees, signIn, tabAt, withChromium } from '../support/browser.js';
import { stoppedAfterEach } from '../support/machine.js';
import { withRedis } from '../support/redis.js';
import { stompClient } from '../support/sockets.js';
import { atOnce, until } from '../support/wait.js';
import { startChat } from './chat.js';

const SERVER = 'examples/chat/server.ts';
const NOT_A_MEMBER = 'You are not a member of this room.';

const logOf = (tab) => tab.getByRole('log').locator('div').allTextContents();
const departuresIn = async (tab) => (await logOf(tab)).filter((line) => line.endsWith('has left'));
const statusOf = (tab) => tab.getByRole('status').textContent();

async function say(tab, text) {
  await tab.getByLabel('Message').fill(text);
  await press(tab, 'Send');
}

async function changeGuest(tab, button, userId) {
  await tab.getByLabel('Guest').fill(userId);
  await press(tab, button);
}

/** Says something, and waits until the listeners have it. They then also have what its node published before. */
async function sayAndWait(tab, text, listeners) {
  await say(tab, text);
  for (const listener of listeners) await sees(listener, text);
}

describe('examples/chat', () => {
  const browser = withChromium();
  const own = stoppedAfterEach();

  /** Signs a user in, in a browser of their own, and asks for alice's room. */
  async function visit(node, userId) {
    const tab = await tabAt(await browser.open(), `${node.url}/?room=alice`);
    await signIn(tab, userId, node.password);
    return tab;
  }

  /** The member list is answered after the subscription to the room, so a tab that shows it is listening. */
  async function join(node, userId) {
    const tab = await visit(node, userId);
    await sees(tab, `${userId} (online)`);
    return tab;
  }

  async function anotherTab(tab, node) {
    const another = await tabAt(tab.context(), `${node.url}/?room=alice`);
    await sees(another, 'alice (online)');
    return another;
  }

  async function aliceWithGuests(node, ...guests) {
    const alice = await join(node, 'alice');
    for (const guest of guests) {
      await changeGuest(alice, 'Invite', guest);
      await sees(alice, `${guest} (offline)`);
    }
    return alice;
  }

  const socketOf = async (node, userId) => own(stompClient(node, { cookie: (await node.signIn(userId)).cookie }));

  it('runs with no set-up, shows markup as text on an accessible page, and exits by itself', async () => {
    const node = await own(startChat(SERVER));
    expect((await node.login('alice')).body.code).to.equal('BAD_CREDENTIALS');
    const alice = await aliceWithGuests(node, 'bob', 'carol');
    const bob = await join(node, 'bob');
    await sayAndWait(bob, MARKUP, [alice]);
    expect(await logOf(alice)).to.include(`bob: ${MARKUP}`);
    await expectAccessible(alice);

    browser.allow(/WebSocket connection to .* failed/);
    expect(await node.stop('SIGTERM')).to.equal(0);
    expect(node.process.stderr).to.equal('');
  });

  describe('on two nodes', () => {
    const redis = withRedis();
    const startNode = () => startChat(SERVER, { SESSIOND_REDIS_URL: `redis://${redis.servers[0].address}` });
    let a, b;
    before(async () => ([a, b] = await atOnce(2, startNode)));
    after(() => Promise.all([a?.stop(), b?.stop()]));

    const untilSockets = (count) =>
      until(
        async () => (await a.get('/admin/connections', { admin: true })).body.totalElements === count,
        `${count} sockets`,
      );

    beforeEach(async () => {
      await redis.servers[0].call('DEL', 'chat:guests:alice');
      await untilSockets(0);
    });

    it('lets an outsider neither listen, list the members, write nor invite', async () => {
      const alice = await aliceWithGuests(a);
      const carol = await visit(b, 'carol');
      await sees(carol, NOT_A_MEMBER);

      // The page gives up at the first refusal, so a client without the page tries each destination.
      for (const destination of ['/topic/rooms/alice', '/app/rooms/alice/members']) {
        const socket = await socketOf(b, 'carol');
        expect(await socket.subscribe(destination).catch(({ code }) => code), destination).to.equal('FORBIDDEN');
      }
      for (const [destination, code] of [
        ['/topic/rooms/alice', 'FORBIDDEN'],
        ['/app/rooms/alice', 'FORBIDDEN'],
        ['/user/alice/queue/replies', 'FORBIDDEN'],
        ['/app/rooms/alice/say', 'MESSAGE_REFUSED'],
        ['/app/rooms/alice/invite', 'MESSAGE_REFUSED'],
        ['/app/rooms/alice/remove', 'MESSAGE_REFUSED'],
      ]) {
        const socket = await socketOf(b, 'carol');
        expect((await socket.send(destination, 'bob')).code, destination).to.equal(code);
      }

      await sayAndWait(alice, 'A secret', [alice]);
      expect((await logOf(alice)).filter((line) => line !== 'alice is online')).to.eql(['alice: A secret']);
      expect(await logOf(carol)).to.eql([]);
    });

    it('sends a reply or a refusal only to the tab that asked', async () => {
      const asking = await aliceWithGuests(a);
      const others = [await anotherTab(asking, a), await anotherTab(asking, b)];
      await changeGuest(asking, 'Invite', 'bob');
      await sees(asking, 'Tell bob to open the room alice.');
      await changeGuest(asking, 'Invite', 'nobody');
      await sees(asking, 'Name another user.');
      await say(asking, ' ');
      await sees(asking, 'Write something first.');

      await sayAndWait(asking, 'Still connected', others);
      for (const other of others) expect(await statusOf(other)).to.equal('');
    });

    it('says "has left" once when the last tab of a user closes, and not before', async () => {
      const alice = await aliceWithGuests(a, 'bob');
      const first = await join(b, 'bob');
      const last = await anotherTab(first, a);
      const witness = await anotherTab(alice, b);

      await first.close();
      await untilSockets(3);
      await sayAndWait(witness, 'One tab is closed', [alice]);
      expect(await departuresIn(alice)).to.eql([]);

      await last.close();
      await sees(witness, 'bob (offline)');
      await sayAndWait(alice, 'Both are closed', [alice, witness]);
      for (const tab of [alice, witness]) expect(await departuresIn(tab)).to.eql(['bob has left']);
    });

    it('stops delivering to a removed member on the other node', async () => {
      const alice = await aliceWithGuests(a, 'bob', 'carol');
      const [bob, carol] = [await join(b, 'bob'), await join(b, 'carol')];
      await sayAndWait(alice, 'Before', [bob]);

      await changeGuest(alice, 'Remove', 'bob');
      await sees(bob, 'You were removed from this room.');
      await sayAndWait(alice, 'Afterwards', [carol]);
      // The refusal comes over the same socket, behind anything that the node has delivered to it.
      await say(bob, 'Hello?');
      await sees(bob, NOT_A_MEMBER);
      expect((await logOf(bob)).at(-1)).to.equal('alice: Before');

      await bob.reload();
      await sees(bob, NOT_A_MEMBER);
    });

    // This test comes last, because it kills a node that the others use.
    it('says "has left" once for the user of a killed node, when its leases have run out', async function () {
      this.timeout(150_000);
      browser.allow(/WebSocket connection to .* failed/);
      const alice = await aliceWithGuests(a, 'bob', 'carol');
      const [carolBefore, bob] = [await join(b, 'carol'), await join(b, 'bob')];

      await b.stop('SIGKILL');
      await sees(bob, 'Reconnecting…');
      const later = await anotherTab(alice, a);
      // With a replacement, two nodes can find the expired leases, and only one of them may report each.
      b = await startNode();
      // Carol comes back before her old lease runs out, so she never leaves.
      const carol = await anotherTab(carolBefore, b);
      await sees(later, 'carol (online)');
      expect(await departuresIn(alice)).to.eql([]);

      await until(async () => (await departuresIn(alice)).length > 0, 'bob to leave', 90_000);
      await untilSockets(3);
      await sayAndWait(alice, 'From the survivor', [alice, carol]);
      await sayAndWait(carol, 'From the replacement', [alice, carol]);
      for (const tab of [alice, carol]) {
        await sees(tab, 'bob (offline)');
        expect(await departuresIn(tab)).to.eql(['bob has left']);
      }
    });
  });
});
