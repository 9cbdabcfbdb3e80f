// The short fault suite. `npm run faults` runs the long suite, and only that one checks response and recovery times.
import { expect } from 'chai';
import { needs } from '../support/machine.js';
import { until } from '../support/wait.js';
import { faultsOn } from './faults.js';
import { breachesOf } from './history.js';
import { broken, holdsThrough, shortRun } from './short-run.js';

describe('under faults', function () {
  this.timeout(180_000);
  needs('redis-server');

  holdsThrough('standalone', faultsOn('standalone'));
  holdsThrough('sentinel', ['manual failover', 'master killed'], { waitReplicas: 1 });
  holdsThrough('cluster', ['live reshard', 'master frozen'], { waitReplicas: 1 });

  it('the checker detects a store that reverts to an earlier state', async () => {
    const inject = async ({ redis, load, nodes: [node] }) => {
      const [server] = redis.servers;
      const newSession = async (userId) => {
        await until(() => load.login(node, userId));
        return load.history.sessions.findLast((session) => session.userId === userId);
      };
      const signedOut = await newSession('before');
      await server.call('SAVE');
      await until(() => load.end(node, signedOut, true));
      await newSession('after');
      await server.call('DEBUG', 'RELOAD', 'NOSAVE');
    };
    const result = await shortRun({ store: 'standalone', faults: [{ inject }] });
    expect(broken(result)).to.include.keys('revived', 'lost', 'misaudited');
  });

  it('the checker detects a user over a limit, and each kind of bad response', () => {
    const good = { status: 503, tookMs: 100, nodeWasKilled: false };
    const bad = [{ status: 500 }, { tookMs: 101 }, { clearsCookie: true }, { status: undefined }].map((it) => ({
      ...good,
      ...it,
    }));
    const counts = [3, 4].map((count) => ({ kind: 'sessions', count }));
    const history = { sessions: [], logins: [], auditRows: [], responses: [good, ...bad], counts };
    const breaches = breachesOf(history, { limit: 3, respondWithinMs: 100 });
    expect(broken({ breaches })).to.eql({ overLimit: [counts[1]], unanswered: bad });
  });
});
