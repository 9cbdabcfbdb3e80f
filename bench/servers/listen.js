/** Tells the benchmark where the server is, in the words of sessiond's own log. */
export function announce(server) {
  console.log(JSON.stringify({ msg: 'Listening', url: `http://127.0.0.1:${server.address().port}` }));
}

export function listen(app) {
  const server = app.listen(0, '127.0.0.1', () => announce(server));
  return server;
}

export const IDLE_MS = 1_800_000;
export const SECRET = 'a-secret-for-the-benchmark-and-nothing-else';

/** What sessiond keeps for a session too. */
export const userFor = (userId) => ({ userId, username: userId, roles: ['ROLE_USER'], ipAddress: '127.0.0.1' });
