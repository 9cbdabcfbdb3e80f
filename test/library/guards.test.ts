import { expect } from 'chai';
import { stoppedAfterEach } from '../support/machine.js';
import { atOnce } from '../support/wait.js';
import { startShop } from './shop.js';

describe('the middleware', () => {
  const own = stoppedAfterEach();

  it('does not run locked work for a session that has ended meanwhile', async () => {
    const shop = await own(startShop());
    const { cookie } = await shop.enter('alice');
    let runs = 0;
    const answer = await shop.visit(
      async (session) => {
        await shop.post('/sessions/logout', { cookie });
        await session.withLock('once', () => runs++);
      },
      { cookie },
    );
    expect([answer.status, answer.body.code, runs]).to.eql([401, 'LOGOUT', 0]);
  });

  it('gives no cookie unasked to a link from another site, or to an alias out of range', async () => {
    const shop = await own(startShop({ session: { creationPolicy: 'always', accounts: { enabled: true } } }));
    const requests = [['/me', { headers: { 'sec-fetch-site': 'cross-site' } }], ['/me?_s=junk'], ['/me']];
    const answers = await atOnce(3, (index) => shop.get(...requests[index]));
    expect(answers.map(({ status, cookie }) => [status, Boolean(cookie)])).to.eql([
      [401, false],
      [401, false],
      [401, true],
    ]);
  });
});
