import { z } from 'zod';
import { setting } from './setting.js';
import {
  amount,
  field,
  flag,
  limit,
  listOf,
  mapOf,
  numberThat,
  oneOf,
  shaped,
  text,
  textThat,
  whole,
  type ValueParser,
} from './value-parsers.js';

const DAY_SECONDS = 86_400;
const seconds = amount(DAY_SECONDS);
const kilobytes = amount(65_536);

const prefix: ValueParser<string> = {
  allowed: 'a path such as /topic',
  parse: (raw) => (typeof raw === 'string' ? /^((?:\/[\w.~-]+)+)\/?$/.exec(raw.trim())?.[1] : undefined),
};

const rule = z.strictObject({
  action: field(oneOf('send', 'subscribe')),
  destination: field(textThat('a glob', (glob) => /^[/*]/.test(glob))),
  roles: field(listOf(text)).default([]),
  allow: field(flag).default(true),
});

export const websocket = {
  enabled: setting(flag, true, 'Serve the STOMP endpoint at `websocket.path`.'),
  path: setting(prefix, '/ws/v1/chat', 'The URL path of the STOMP endpoint, for both plain WebSockets and SockJS.'),
  maxConnections: setting(
    whole(1, 10_000_000),
    50_000,
    'The maximum number of sockets on one node, authenticated or not. At the limit, a handshake gets 503.',
  ),
  sockjs: {
    enabled: setting(flag, true, 'Accept SockJS connections as well as plain WebSockets.'),
    streamLimitKb: setting(
      kilobytes,
      64,
      'How many KiB a SockJS streaming response carries before it is ended and the client opens a new one.',
    ),
    messageCacheSize: setting(
      whole(1, 1_000_000),
      1000,
      'The maximum number of messages that are queued for a SockJS client until its next request.',
    ),
    disconnectDelaySeconds: setting(
      seconds,
      30,
      'How long a SockJS client may go without an open request for receiving messages before it is ' + 'disconnected.',
    ),
  },
  session: {
    maxSessionsPerUser: setting(
      limit(10_000),
      3,
      'The maximum number of sockets for one user, across all nodes. At the limit, a new socket closes the ' +
        'oldest.',
    ),
    handshakeTimeoutSeconds: setting(
      seconds,
      10,
      'The time allowed for the HTTP handshake, and again for the step from the CONNECT frame to CONNECTED.',
    ),
    firstMessageTimeoutSeconds: setting(
      seconds,
      30,
      'How long a client has to send its CONNECT frame after the socket opens.',
    ),
    idleTimeoutMinutes: setting(
      amount(525_600),
      10,
      'How long a socket may carry nothing but heartbeats before it is closed.',
    ),
    hookTimeoutSeconds: setting(
      seconds,
      10,
      "How long an application's `onSubscribe` hooks may take to decide on one subscription.",
    ),
    maxSubscriptions: setting(whole(1, 100_000), 256, 'The maximum number of subscriptions on one socket.'),
  },
  message: {
    maxSizeKb: setting(kilobytes, 64, 'The maximum size of one STOMP frame, in KiB, including its headers.'),
    bufferSizeKb: setting(
      kilobytes,
      512,
      'The maximum input, in KiB, that may wait to be processed for one socket, including open transactions.',
    ),
    sendBufferSizeKb: setting(
      kilobytes,
      512,
      'The maximum output, in KiB, that may be buffered for one slow client before its socket is closed.',
    ),
    totalSendBufferKb: setting(
      amount(16_777_216),
      32_768,
      'The maximum output, in KiB, that may be buffered for all slow clients of one node together.',
    ),
    sendTimeLimitSeconds: setting(
      seconds,
      20,
      'How long output may wait for a slow client to read it before the socket is closed.',
    ),
  },
  heartbeat: {
    intervalSeconds: setting(
      numberThat(`a number from 0 to ${DAY_SECONDS}`, (value) => value >= 0 && value <= DAY_SECONDS),
      25,
      'The STOMP heartbeat interval that the server offers to clients. With 0, it offers no heartbeats.',
    ),
    timeoutSeconds: setting(
      seconds,
      60,
      'How long a client may send nothing, not even a reply to a ping, before its socket is closed.',
    ),
  },
  rateLimit: {
    enabled: setting(flag, true, 'Limit the rate at which each user may send messages (SEND frames).'),
    maxMessagesPerMinute: setting(
      whole(1, 1_000_000_000),
      60,
      'The maximum number of SEND frames per minute for one user, across all nodes.',
    ),
    onExceeded: setting(
      oneOf('drop', 'close', 'notify'),
      'drop',
      'What happens to a SEND over the rate limit. `drop` sends an ERROR frame and keeps the socket open, and ' +
        '`close` then closes it. `notify` keeps it open and reports on `/user/queue/session` instead, also for ' +
        'every other error that leaves a socket open.',
    ),
  },
  brokerPrefixes: setting(
    listOf(prefix),
    ['/sub', '/topic', '/queue'],
    'The destination prefixes under which clients can subscribe.',
  ),
  relay: setting(
    mapOf(prefix, prefix),
    { '/pub': '/sub', '/app': '/topic' },
    'Maps each application prefix that clients send to onto a broker prefix. A SEND that has no handler is ' +
      'relayed to the subscribers there, for example from `/pub/room` to `/sub/room`.',
  ),
  userPrefix: setting(prefix, '/user', 'The prefix of the destinations that are private to one user.'),
  rules: setting(
    {
      ...shaped('a list of { action: send or subscribe, destination: a glob, roles, allow }', z.array(rule).max(1000)),
      entryKeys: Object.keys(rule.shape),
    },
    [],
    'Rules for who may send or subscribe to which destinations. The first matching rule decides. If an action ' +
      'has rules and none matches, it is denied.',
  ),
};
