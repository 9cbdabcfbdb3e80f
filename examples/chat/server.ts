// A chat with private rooms. After `npm run build`: npx tsx examples/chat/server.ts
import { randomUUID, timingSafeEqual } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import type { AddressInfo } from 'node:net';
import { Router } from '@koa/router';
import Koa from 'koa';
import { createSessiond, requireSession, type Authenticator, type StompMessage } from 'sessiond';
import { guestsInMemory, guestsInRedis } from './guests.js';

// These users stand in for a user database. They share a password, which is generated each time a node starts.
const USERS = ['alice', 'bob', 'carol'];
const sharedPassword = randomUUID();

const authenticator: Authenticator = {
  async authenticate(userId, password) {
    const [given, expected] = [Buffer.from(password), Buffer.from(sharedPassword)];
    const matches = given.length === expected.length && timingSafeEqual(given, expected);
    return matches && USERS.includes(userId) ? { userId, username: userId, roles: [] } : undefined;
  },
};

const sessiond = await createSessiond({
  adapters: { authenticator },
  config: {
    session: { invalidSessionUrl: '/sessions/sign-in' },
    websocket: {
      // By default, a socket is closed after ten quiet minutes, and its user would seem to leave and come back.
      session: { idleTimeoutMinutes: 24 * 60 },
      // Anything else is refused. A SEND that has no handler would be relayed, so each handler has its own rule.
      rules: [
        { action: 'subscribe', destination: '/topic/rooms/*' },
        { action: 'subscribe', destination: '/app/rooms/*/members' },
        { action: 'subscribe', destination: '/user/queue/replies' },
        { action: 'send', destination: '/app/rooms/*/say' },
        { action: 'send', destination: '/app/rooms/*/invite' },
        { action: 'send', destination: '/app/rooms/*/remove' },
      ],
    },
  },
});
const { stomp, sessions, events } = sessiond;

// Each user owns one room, whose name is the user's ID. Its members are the owner and the owner's guests.
const redisUrl = process.env.SESSIOND_REDIS_URL;
const guests = redisUrl ? guestsInRedis(redisUrl) : guestsInMemory();
const membersOf = async (room: string) => [room, ...(await guests.of(room)).sort()];
const isMember = async (room: string, userId: string) => (await membersOf(room)).includes(userId);
const isOnline = async (userId: string) => (await sessions.listConnections(userId)).length > 0;
const publish = (room: string, body: object) => stomp.publish({ destination: `/topic/rooms/${room}`, body });

stomp.onSubscribe('/topic/rooms/{room}', ({ params, user }) => isMember(params.room, user.userId));

// Under /app, a hook answers once. The hook above does not cover this destination, so this one checks for itself.
stomp.onSubscribe('/app/rooms/{room}/members', async ({ params, user }) => {
  const members = await membersOf(params.room);
  if (!members.includes(user.userId)) return false;
  return Promise.all(members.map(async (userId) => ({ userId, online: await isOnline(userId) })));
});

// Hooks guard only listening, so a handler must check who writes.
stomp.handle('/app/rooms/{room}/say', async ({ params, user, body, refuse }) => {
  if (!(await isMember(params.room, user.userId))) refuse('You are not a member of this room.');
  if (body.trim() === '') refuse('Write something first.');
  await publish(params.room, { type: 'said', userId: user.userId, text: body });
});

function checkGuestChange({ params, user, body: guest, refuse }: StompMessage) {
  if (user.userId !== params.room) refuse('Only the owner can invite and remove guests.');
  if (guest === user.userId || !USERS.includes(guest)) refuse('Name another user.');
  return { room: params.room, guest };
}

stomp.handle('/app/rooms/{room}/invite', async (message) => {
  const { room, guest } = checkGuestChange(message);
  await guests.add(room, guest);
  // A reply reaches the tab that asked, and not the user's other tabs.
  message.reply({ destination: '/queue/replies', body: `Tell ${guest} to open the room ${room}.` });
  await publish(room, { type: 'invited', userId: guest });
});

stomp.handle('/app/rooms/{room}/remove', async (message) => {
  const { room, guest } = checkGuestChange(message);
  // In the other order, the guest could subscribe again between the two steps.
  await guests.remove(room, guest);
  await stomp.unsubscribe(guest, `/topic/rooms/${room}`);
  await publish(room, { type: 'removed', userId: guest });
});

async function announce(type: string, userId: string) {
  for (const room of USERS) if (await isMember(room, userId)) await publish(room, { type, userId });
}

// Each event is emitted on one node, and totalSessions counts the user's sockets on all nodes.
// That includes a killed node's sockets for a minute, so a further socket may also change the member list.
events.on('socket.connected', ({ userId, totalSessions }) =>
  announce(totalSessions === 1 ? 'arrived' : 'connected', userId),
);
events.on('socket.disconnected', async ({ userId, totalSessions }) => {
  if (totalSessions === 0) await announce('left', userId);
});

function file(type: string, path: string | URL): Koa.Middleware {
  const content = readFileSync(path);
  return (ctx) => {
    ctx.type = type;
    ctx.body = content;
  };
}

const router = new Router();
router.get('/', requireSession(), file('html', new URL('index.html', import.meta.url)));
router.get('/page.js', file('js', new URL('page.js', import.meta.url)));
// For `require`, the package resolves to its one-file bundle, which also runs in a browser.
router.get('/stomp.js', file('js', createRequire(import.meta.url).resolve('@stomp/stompjs')));

const app = new Koa();
app.use(sessiond.middleware());
app.use(sessiond.routes()); // The sign-in page calls the authenticator.
app.use(router.routes());

const server = app.listen(Number(process.env.PORT ?? 3000), '127.0.0.1', () => {
  const { port } = server.address() as AddressInfo;
  console.log(`The chat is at http://127.0.0.1:${port} (users ${USERS.join(', ')}, password ${sharedPassword})`);
});
sessiond.attach(server);

for (const signal of ['SIGINT', 'SIGTERM']) {
  process.once(signal, async () => {
    server.close();
    await sessiond.close();
    guests.close(); // The listeners above need the guests while sessiond closes its sockets.
  });
}
