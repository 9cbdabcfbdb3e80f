// The limit: the least that any server can do to check a session in Redis. It makes one pipelined read and one hash
// for each request, and applies no rules.
import { hash, randomBytes, randomUUID } from 'node:crypto';
import { createServer } from 'node:http';
import { createClient } from 'redis';
import { listen } from './listen.js';

const [COOKIE, ID_LENGTH, TOKEN_LENGTH] = ['SESSION_ID=', 36, 80];
const redis = await createClient({ url: process.env.SESSIOND_REDIS_URL }).connect();
const digestOf = (token) => hash('sha256', token.slice(ID_LENGTH + 1), 'base64url');

async function signIn(response) {
  const token = `${randomUUID()}.${randomBytes(32).toString('base64url')}`;
  await redis.set(token.slice(0, ID_LENGTH), digestOf(token));
  response.writeHead(204, { 'Set-Cookie': COOKIE + token }).end();
}

listen(
  createServer(async ({ method, headers: { cookie = '' } }, response) => {
    if (method === 'POST') return signIn(response);
    const start = cookie.indexOf(COOKIE) + COOKIE.length;
    const token = cookie.slice(start, start + TOKEN_LENGTH);
    const isValid = (await redis.sendCommand(['GET', token.slice(0, ID_LENGTH)])) === digestOf(token);
    const body = JSON.stringify({ valid: isValid });
    response.writeHead(isValid ? 200 : 401, { 'Content-Type': 'application/json', 'Content-Length': body.length });
    response.end(body);
  }),
);
