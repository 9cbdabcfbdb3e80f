import { expect } from 'chai';
import { stoppedAfterEach } from '../../support/machine.js';
import { startNode } from '../../support/nodes.js';
import { stompClient } from '../../support/sockets.js';
import { until } from '../../support/wait.js';

const RULES = ['send', 'subscribe'].flatMap((action) => [
  { action, destination: '/topic/staff', roles: ['ROLE_ADMIN'], allow: true },
  { action, destination: '/topic/lobby', allow: true },
]);

export function takesRolesAway(store) {
  const own = stoppedAfterEach();

  it('refuses a demoted administrator on every node, and takes from their socket what the role allowed', async () => {
    const configs = await store.twoConfigs();
    const nodes = await Promise.all(configs.map((config) => own(startNode({ ...config, 'websocket.rules': RULES }))));
    const [a, b] = [nodes[0], nodes.at(-1)];
    const { cookie } = await a.login('root');
    const socket = await own(stompClient(b, { cookie }));
    const destinations = ['/topic/staff', '/topic/lobby', '/user/queue/session'];
    const [staff, lobby, notices] = await Promise.all(destinations.map((it) => socket.subscribe(it)));
    const stream = await fetch(`${b.url}/admin/events`, { headers: { cookie: `SESSION_ID=${cookie}` } });

    const { body } = await a.put('/admin/sessions/user/root/roles', { admin: true, json: { roles: ['ROLE_USER'] } });
    expect(body).to.eql({ userId: 'root', roles: ['ROLE_USER'], changedCount: 1, terminatedCount: 0 });
    for (const node of nodes) {
      const paths = ['/admin/sessions', '/sessions/auth?role=ROLE_ADMIN', '/sessions/auth'];
      const responses = await Promise.all(paths.map((path) => node.get(path, { cookie })));
      expect(responses.map(({ status }) => status)).to.eql([403, 403, 200]);
    }
    expect(await stream.text()).to.include('ROLES_CHANGED');

    const notice = JSON.parse((await until(() => notices[0], 'the notice')).body);
    expect(notice).to.include({ type: 'SUBSCRIPTION_ENDED', code: 'FORBIDDEN', destination: '/topic/staff' });
    for (const destination of ['/topic/staff', '/topic/lobby'])
      await a.post('/admin/messages', { admin: true, json: { destination, body: 'news' } });
    await until(() => lobby.length > 0);
    expect(staff).to.eql([]);
    expect(await socket.send('/topic/staff')).to.include({ code: 'FORBIDDEN' });
  });
}
