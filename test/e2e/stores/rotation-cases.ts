import { expect } from 'chai';
import { waitForClockTick } from '../../../src/testing/sessions.js';
import { TOKEN, verdicts } from '../../adapters/http/fixture.js';
import { stoppedAfterEach } from '../../support/machine.js';
import { startNode } from '../../support/nodes.js';
import { atOnce } from '../../support/wait.js';

const use = (node, cookie) => node.get('/sessions/current', { cookie });

export function sharesRotation(store) {
  const own = stoppedAfterEach();

  async function twoNodes(grace) {
    const rotation = { 'session.rotation': { interval: '1ms', grace } };
    const nodes = await Promise.all(
      (await store.twoConfigs()).map((config) => own(startNode({ ...config, ...rotation }))),
    );
    const { cookie: first } = await nodes[0].login('alice');
    await waitForClockTick();
    return { nodes, first };
  }

  it('gives all parallel requests the same new secret', async () => {
    const { nodes, first } = await twoNodes('1h');
    const responses = await atOnce(30, (index) => use(nodes[index % 2], first));
    const second = responses[0].cookie;
    expect(second).to.match(TOKEN).and.not.equal(first);
    for (const response of responses) expect(response).to.include({ status: 200, cookie: second });
    const mixed = await atOnce(30, (index) => use(nodes[index % 2], index % 3 ? first : second));
    for (const { status } of mixed) expect(status).to.equal(200);
  });

  it('ends the session when the old token is reused on the other node', async () => {
    const { nodes, first } = await twoNodes('1ms');
    const { cookie: second } = await use(nodes[0], first);
    await use(nodes[0], second);
    await waitForClockTick();
    expect((await use(nodes[1], first)).status).to.equal(401);
    expect(await verdicts(nodes[0], [first, second])).to.eql(['TOKEN_REUSE', 'TOKEN_REUSE']);
  });
}
