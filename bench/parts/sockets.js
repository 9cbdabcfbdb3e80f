// Measures the memory per socket, the rate of delivery to 1,000 subscribers, and how soon a logout closes a socket.
import { once } from 'node:events';
import { setTimeout as pause } from 'node:timers/promises';
import { startRedis } from '../../test/support/redis.js';
import { frame } from '../../test/support/sockets.js';
import { atOnce } from '../../test/support/wait.js';
import {
  alternate,
  LATENCY_COLUMNS,
  latencyCells,
  pairedRatios,
  printTable,
  spreadOf,
  timed,
} from '../support/figures.js';
import { inBench, leaveFirstCore, onRedis, startServer, startSessiond } from '../support/machine.js';
import { hasRabbitMq, startRabbitMq } from '../support/rabbitmq.js';
import { countMessages, openSocket, sessionSocket, stompSocket } from '../support/sockets.js';
import { gradually } from '../support/visitor.js';

const [SOCKETS, SUBSCRIBERS, LOGOUTS, ROUNDS] = [10_000, 1000, 1000, 11];
const TOPIC = '/topic/room';
const SEND = frame('SEND', { destination: TOPIC }, 'x'.repeat(100));
/** V8 returns freed memory to the operating system only some time after the work stops. */
const SETTLE_MS = 15_000;

leaveFirstCore();
const redis = await startRedis();
const tokensFrom = (node, count) => gradually(count, async (index) => (await node.create(`user-${index}`)).token);

async function plainWs() {
  const server = await startServer([inBench('servers/plain-ws.js')]);
  return { name: 'Plain ws', server, open: () => openSocket(server) };
}

async function sessiond(database, count, env) {
  const server = await startSessiond({ ...onRedis(redis, database), ...env });
  const tokens = await tokensFrom(server, count);
  return { name: 'sessiond', server, open: (index, topic) => sessionSocket(server, tokens[index], topic) };
}

async function rabbitMq() {
  const server = await startRabbitMq();
  const open = (_, topic) => stompSocket(server, '/ws', { login: 'guest', passcode: 'guest' }, topic);
  return { name: 'RabbitMQ Web STOMP', server, open };
}

async function weigh({ name, server, open }) {
  const settled = async () => {
    await server.memory();
    await pause(SETTLE_MS);
    return server.memory();
  };
  const before = await settled();
  await gradually(SOCKETS, (index) => open(index, TOPIC));
  const after = await settled();
  await server.stop();
  const each = (bytes) => ((bytes(after) - bytes(before)) / SOCKETS / 1000).toFixed(1);
  return [
    name,
    each(({ heapUsed, external }) => heapUsed + external),
    each(({ rss }) => rss),
    each(({ young }) => young),
  ];
}

/**
 * Connects the subscribers and one sender. The returned `deliver(inFlight)` sends for one second, with that many
 * messages in flight at a time, and returns the deliveries per second.
 */
async function audienceOf({ name, server, open }) {
  let [delivered, sent, next] = [0, 0, undefined];
  const onMessage = () => ++delivered % SUBSCRIBERS === 0 && next();
  const subscribers = await gradually(SUBSCRIBERS, (index) => open(index, TOPIC));
  for (const socket of subscribers) countMessages(socket, onMessage);
  const lost = Promise.race(subscribers.map((socket) => once(socket.stream, 'close').catch(() => undefined)));
  const sender = await open(SUBSCRIBERS);
  const deliver = async (inFlight) => {
    const [before, stopAt] = [delivered, performance.now() + 1000];
    const ms = await timed(
      () =>
        new Promise((resolve, reject) => {
          void lost.then(() => reject(new Error(`${name} dropped a subscriber`)));
          next = () => {
            if (performance.now() < stopAt) {
              sent++;
              sender.send(SEND);
            } else if (delivered === sent * SUBSCRIBERS) resolve();
          };
          for (let count = 0; count < inFlight; count++) next();
        }),
    );
    return ((delivered - before) / ms) * 1000;
  };
  for (let second = 0; second < 3; second++) await deliver(10);
  return { name, server, deliver };
}

async function fanOut() {
  const noRateLimit = { SESSIOND_WEBSOCKET_RATE_LIMIT_MAX_MESSAGES_PER_MINUTE: 1_000_000 };
  const starters = [plainWs, () => sessiond(2, SUBSCRIBERS + 1, noRateLimit), ...(hasRabbitMq ? [rabbitMq] : [])];
  if (!hasRabbitMq) console.error('RabbitMQ is left out. To include it: apt-get install rabbitmq-server');
  const entrants = [];
  for (const start of starters) entrants.push(await audienceOf(await start()));
  // These servers are not paused between rounds, because after a long pause a server treats its sockets as dead.
  await alternate(entrants, ROUNDS, async ({ deliver }) => [await deliver(1), await deliver(10)]);
  await Promise.all(entrants.map(({ server }) => server.stop()));
  const rates = ({ results }, column) => results.map((result) => result[column]);
  const cells = (entrant, column) => [
    spreadOf(rates(entrant, column), 0),
    spreadOf(pairedRatios(rates(entrant, column), rates(entrants[0], column)), 2),
  ];
  return entrants.map((entrant) => [entrant.name, ...cells(entrant, 0), ...cells(entrant, 1)]);
}

async function closeOnLogout() {
  const [a, b] = await atOnce(2, () => startSessiond(onRedis(redis, 3)));
  const tokens = await tokensFrom(a, LOGOUTS);
  const sockets = await gradually(LOGOUTS, (index) => sessionSocket(b, tokens[index], TOPIC));
  const times = [];
  for (const [index, token] of tokens.entries()) {
    times.push(await timed(() => Promise.all([once(sockets[index], 'close'), a.post('/sessions/logout', { token })])));
  }
  return ['From a logout on one node to the close on another', ...latencyCells(times)];
}

const weights = [await weigh(await plainWs()), await weigh(await sessiond(1, SOCKETS))];
printTable(['Server', 'Heap and buffers, KB a socket', 'Resident, KB a socket', 'Of that, young generation'], weights);
printTable(['Server', 'One at a time: deliveries a second', 'To ws', 'Ten at a time', 'To ws'], await fanOut());
printTable(['', ...LATENCY_COLUMNS], [await closeOnLogout()]);
process.exit();
