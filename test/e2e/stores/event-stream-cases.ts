import { expect } from 'chai';
import { ADMIN_TOKEN } from '../../support/http.js';
import { stoppedAfterEach } from '../../support/machine.js';
import { startNode } from '../../support/nodes.js';
import { until } from '../../support/wait.js';

export function streamsEvents(store) {
  const own = stoppedAfterEach();
  let a, b;
  beforeEach(async () => {
    [a, b] = await Promise.all((await store.twoConfigs()).map((config) => own(startNode(config))));
  });

  async function follow(node, headers = { authorization: `Bearer ${ADMIN_TOKEN}` }) {
    const response = await fetch(`${node.url}/admin/events`, { headers });
    expect(response.headers.get('content-type')).to.equal('text/event-stream');
    let text = '';
    const sink = new WritableStream({ write: (chunk) => void (text += chunk) });
    const ended = response.body.pipeThrough(new TextDecoderStream()).pipeTo(sink);
    return { ended, types: () => [...text.matchAll(/^data: (.*)\n\n/gm)].map(([, it]) => JSON.parse(it).eventType) };
  }

  it("shows another node's events, and ends cleanly at shutdown", async () => {
    const stream = await follow(a);
    const { cookie } = await b.login('alice');
    await b.post('/sessions/logout', { cookie });
    await b.post('/sessions/login', { json: { userId: 'bob', password: 'wrong' } });
    await until(() => stream.types().length >= 3);
    await a.stop();
    await stream.ended;
    expect(stream.types()).to.have.members(['LOGIN', 'LOGOUT', 'LOGIN_FAILED']);
  });

  it("ends when the administrator's session ends", async () => {
    const { cookie } = await b.login('root');
    const stream = await follow(a, { cookie: `SESSION_ID=${cookie}` });
    await b.delete('/admin/sessions/user/root', { admin: true });
    await stream.ended;
    expect(stream.types().at(-1)).to.equal('FORCE_LOGOUT');
  });
}
