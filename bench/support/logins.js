import { until } from '../../test/support/wait.js';
import { CONNECTIONS } from './entrants.js';
import { sessionFor } from './machine.js';
import { loginsFor } from './wrk.js';

const LOGIN_SECONDS = 3;

export const SESSIOND_LOGIN = { path: '/admin/sessions', body: JSON.stringify(sessionFor('NAME')) };

/** Returns whether the server has processed the events of all its logins. Other libraries have no such work. */
async function hasCaughtUp({ server, login }) {
  if (login !== SESSIOND_LOGIN) return true;
  const { text } = await server.get('/metrics', { admin: true });
  return /^sessiond_audit_backlog 0$/m.test(text);
}

/** The time includes the background work that the logins cause, up to their audit rows. */
export async function measureLogins(entrant) {
  const { server, login } = entrant;
  server.resume();
  await until(() => hasCaughtUp(entrant), 'the audit log', 120_000);
  const startedAt = performance.now();
  const burst = await loginsFor(server.url, login, CONNECTIONS)(LOGIN_SECONDS);
  await until(() => hasCaughtUp(entrant), 'the audit log', 120_000);
  server.pause();
  return { burst, sustained: (burst * LOGIN_SECONDS * 1000) / (performance.now() - startedAt) };
}
